-- Sends the bodies in turn, and counts every answer that lacks the expected text. See wrk.ts.
local threads = {}
local bodies, ready, expected, callers, serial = {}, {}
wrong, example = 0, ""

function setup(thread)
  table.insert(threads, thread)
end

local function format(body)
  local headers = { ["Content-Type"] = "application/json" }
  if callers > 0 then
    local n = serial % callers
    headers["X-Forwarded-For"] = string.format("10.%d.%d.%d", math.floor(n / 65536), math.floor(n / 256) % 256, n % 256)
  end
  return wrk.format("POST", "/", headers, (body:gsub("<serial>", string.format("%012x", serial))))
end

function init(args)
  expected, callers, serial = args[1], tonumber(args[2]), tonumber(args[3])
  local pauseMs = tonumber(args[4])
  if pauseMs > 0 then delay = function() return pauseMs end end
  for index = 5, #args do
    table.insert(bodies, args[index])
    if callers == 0 and not args[index]:find("<serial>") then ready[#bodies] = format(args[index]) end
  end
end

function request()
  serial = serial + 1
  local index = serial % #bodies + 1
  return ready[index] or format(bodies[index])
end

function response(status, _, body)
  if status ~= 200 or not body:find(expected, 1, true) or body:find('"result":null', 1, true) then
    wrong, example = wrong + 1, status .. " " .. body:sub(1, 300)
  end
end

function done(summary, latency)
  local errors = summary.errors
  print(string.format(
    '\n{"requests":%d,"seconds":%f,"wrong":%d,"p50Ms":%f,"p99Ms":%f,"maxMs":%f}\n%s',
    summary.requests, summary.duration / 1e6,
    threads[1]:get("wrong") + errors.connect + errors.read + errors.write + errors.timeout,
    latency:percentile(50) / 1000, latency:percentile(99) / 1000, latency.max / 1000, threads[1]:get("example")))
end
