# Only the keys that the Go collector knew.
agent: foreman
inbox_dir: ~/Nyx/workspace/pings
sources:
  webhook:
    listen: 127.0.0.1:18790
    routes:
      /deploy:
        recipient: foreman
        type: ACK-REQUEST
        priority: urgent
        payload_template: "{{ .service }} {{ .version }} is live on {{ .host }}"
  drop_folder:
    path: ~/Nyx/workspace/incoming
    poll_fallback_seconds: 30
