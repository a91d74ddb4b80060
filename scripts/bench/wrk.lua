-- POSTs the file BODY. With SIGNATURE, as GitHub would: under a fresh delivery id each time.
local head, tail
local sent = 0

function init()
  local headers = { ["Content-Type"] = "application/json" }
  if os.getenv("SIGNATURE") then
    headers["X-Hub-Signature-256"] = os.getenv("SIGNATURE")
    headers["X-GitHub-Event"] = "push"
    headers["X-GitHub-Delivery"] = os.getenv("RUN") .. "-@@"
  end
  local whole = wrk.format("POST", nil, headers, io.open(os.getenv("BODY"), "rb"):read("*a"))
  head, tail = whole:match("^(.-)@@(.*)$")
  head = head or whole
end

function request()
  sent = sent + 1
  return tail and head .. sent .. tail or head
end

function done(summary, latency)
  local errors = summary.errors
  print(string.format('{"answers":%d,"seconds":%f,"failures":%d,"medianMs":%f}',
    summary.requests, summary.duration / 1e6,
    errors.status + errors.connect + errors.read + errors.write, latency:percentile(50) / 1e3))
end
