import { DAY } from '../../platform/time.ts'

/** How long an IP address stays known. */
export const KNOWN_MS = 30 * DAY

/** The key of the known addresses outlasts them by this much, so its expiry is seldom renewed. */
export const SPARE_MS = 7 * DAY

/**
 * Settles one attempt atomically. It answers with the outcome, when the address was locked (or 0), and when the
 * account's lock ends (or 0). An attempt whose place is reserved is not counted, and learns only when that expires.
 * `keys.ts` describes the keys, and `settle.ts` the argument.
 */
export const SETTLE = `
local address, account, known, locks = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local addressPlace, accountPlace = KEYS[5], KEYS[6]
local a = cjson.decode(ARGV[1])
local now, MINUTE, DAY = a.now, 60000, 86400000
local share = 'for:' .. a.subject

local function int(n) return string.format('%.0f', n) end
local function field(key, name) return tonumber(redis.call('HGET', key, name) or 0) end

local function reservedUntil(place)
  local expiresAt = string.match(redis.call('GET', place) or '', '^%d+')
  return expiresAt and tonumber(expiresAt) > now and expiresAt
end

local function listLock(key, ms)
  redis.call('ZREMRANGEBYSCORE', locks, '-inf', int(now))
  redis.call('ZADD', locks, int(now + ms), key)
  if redis.call('PTTL', locks) < ms then redis.call('PEXPIRE', locks, int(ms)) end
end

local function failAddress()
  local attempts = redis.call('HINCRBY', address, 'attempts', 1)
  if a.subject ~= '' then redis.call('HINCRBY', address, share, 1) end
  redis.call('PEXPIRE', address, int(a.lockMs))
  if attempts < a.errorTimes then return 0 end
  redis.call('HSET', address, 'next', int(now))
  listLock(address, a.lockMs)
  return now
end

local function failAccount(lockedUntil)
  local newLock = 0
  if redis.call('HINCRBY', account, 'failures', 1) >= a.accountErrorTimes then
    local ms = math.min(15 * MINUTE * 2 ^ math.min(redis.call('HINCRBY', account, 'locks', 1) - 1, 7), DAY)
    if a.counts == 'reset' then ms = DAY end
    newLock = now + ms
    redis.call('HSET', account, 'failures', 0, 'until', int(newLock))
    listLock(account, ms)
  end
  local forgetAt = math.max(now, lockedUntil, newLock) + DAY
  redis.call('HSET', account, 'forgetAt', int(forgetAt))
  redis.call('PEXPIRE', account, int(forgetAt - now))
  return newLock
end

-- A write comes first, so a full Redis refuses a right password just as it does a wrong one.
local attempts = redis.call('HINCRBY', address, 'attempts', 0)
if a.reservation ~= '' then
  for _, place in ipairs({addressPlace, accountPlace}) do
    if redis.call('GET', place) == a.reservation then redis.call('DEL', place) end
  end
end
if attempts > 0 then
  local lockedAt = field(address, 'next')
  if lockedAt > 0 and lockedAt + a.lockMs > now then return {'address_locked', int(lockedAt), '0'} end
  if lockedAt > 0 then attempts = 0 end
end
if attempts <= 0 then redis.call('DEL', address) end

-- The last place before a lock belongs to the reservation, if there is one.
local held = attempts + 1 >= a.errorTimes and reservedUntil(addressPlace)
if held then return {'address_reserved', held, '0'} end

local state = redis.call('HMGET', account, 'until', 'forgetAt', 'void', 'failures')
local lockedUntil, forgetAt = tonumber(state[1] or 0), tonumber(state[2] or 0)
local failures = tonumber(state[4] or 0)
if forgetAt > 0 and forgetAt <= now then
  redis.call('DEL', account)
  failures = 0
end
local function isSpared()
  return a.counts == 'account' and tonumber(redis.call('ZSCORE', known, a.network) or 0) > now
end
if lockedUntil > now and a.counts ~= 'address' then
  if not isSpared() then
    -- A reservation from this very address may be about to make it known.
    held = a.counts == 'account' and reservedUntil(accountPlace)
    if held and redis.call('GET', accountPlace) == redis.call('GET', addressPlace) then
      return {'account_reserved', '0', int(lockedUntil)}
    end
    return {'account_locked', int(failAddress()), int(lockedUntil)}
  end
elseif a.counts == 'account' and failures + 1 >= a.accountErrorTimes then
  held = reservedUntil(accountPlace)
  if held and not isSpared() then return {'account_reserved', '0', held} end
end

local failed = a.verdict == 'failed'
for i = 7, #KEYS do
  if tonumber(redis.call('GET', KEYS[i]) or 0) >= a.maxTries then failed = true end
end
if failed then
  if a.wrongKey ~= '' then
    redis.call('INCR', a.wrongKey)
    redis.call('PEXPIRE', a.wrongKey, int(a.triesMs))
  end
  return {'failed', int(failAddress()), int(a.counts ~= 'address' and failAccount(lockedUntil) or 0)}
end

if a.verdict == 'complete' then
  local forgiven = attempts > 0 and field(address, share) or 0
  if forgiven > 0 then
    redis.call('HDEL', address, share)
    if redis.call('HINCRBY', address, 'attempts', int(-forgiven)) <= 0 then redis.call('DEL', address) end
  end
  if forgetAt > 0 and lockedUntil <= now then redis.call('DEL', account) end
  if a.mayBeKnown and a.version > tonumber(state[3] or -1) then
    if redis.call('ZADD', known, int(now + ${KNOWN_MS}), a.network) == 1 then
      redis.call('ZREMRANGEBYRANK', known, 0, -102)
    end
    redis.call('PEXPIRE', known, int(${KNOWN_MS + SPARE_MS}))
  end
end
return {'passed', '0', '0'}`

/**
 * Takes both places, unless either is taken, or the address or the account has anything on record. It also tells whether
 * the account has known addresses: EXISTS counts a key as often as it is named, so one command answers both questions.
 */
export const RESERVE = `
local known = KEYS[5]
local found = redis.call('EXISTS', KEYS[1], KEYS[2], KEYS[3], KEYS[4], known, known, known, known, known, known)
if found % 6 > 0 then return 'refused' end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
redis.call('SET', KEYS[2], ARGV[1], 'PX', ARGV[2])
return found == 0 and 'first' or 'returning'`

export const GIVE_BACK = `
local account, known, token, network, version = KEYS[3], KEYS[4], ARGV[1], ARGV[2], tonumber(ARGV[3])
for i = 1, 2 do
  if redis.call('GET', KEYS[i]) == token then redis.call('DEL', KEYS[i]) end
end
if version and version <= tonumber(redis.call('HGET', account, 'void') or -1) then redis.call('ZREM', known, network) end
return 0`
