# Firing alerts want an answer. The sender writes the payload.
agent: oncall
inbox_dir: ~/.local/share/agent-watcher/pings
sources:
  webhook:
    routes:
      /alerts:
        sender: alertmanager
        secret: { env: ALERTMANAGER_TOKEN }
        when: '{{ eq .status "firing" }}'
        recipient: oncall
        type: NEEDS-RESPONSE
        priority: urgent
        rate_limit: { requests: 30, per_seconds: 60 }
