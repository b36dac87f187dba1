import type { Config } from '../../platform/config.ts'
import { fetchWithin } from '../../platform/deadline.ts'
import { ApiError } from '../../platform/errors.ts'
import { readJson } from '../../platform/json.ts'
import { NotSent } from './message.ts'

const PROVIDER_TIMEOUT_MS = 4000

export interface Call {
  /** The outside service, as the log names it. */
  name: string
  url: string | URL
  headers: Record<string, string>
  body?: string | URLSearchParams
  /** The members of a reply in which this service gives its reason, as a code. */
  reasonIn: string[]
}

export interface Answer {
  ok: boolean
  status: number
  json: Record<string, unknown>
  reason?: string
  /** For the log: the service, the status and the reason. */
  detail: string
}

/** A reply may quote the message or a key. So only a single word passes, which repeats nothing of either. */
function isSafeToLog(reason: string, config: Config, { url, body }: Call): boolean {
  const secrets = Object.entries(config).filter(([name, value]) => value && /(SECRET|TOKEN|_KEY)$/.test(name))
  const sent = `${url} ${body}`
  return (
    /^[\w.-]{1,60}$/.test(reason) &&
    !secrets.some(([, secret]) => reason.includes(String(secret))) &&
    !reason.match(/\d{6,}/g)?.some((digits) => sent.includes(digits))
  )
}

/** One POST, which throws only if no reply comes. It is not repeated, as that could send a message twice. */
export async function post(config: Config, call: Call): Promise<Answer> {
  const { name, url, headers, body, reasonIn } = call
  const { ok, status, text } = await fetchWithin(PROVIDER_TIMEOUT_MS, url, { method: 'POST', headers, body }).catch(
    (error: Error) => {
      throw new ApiError('unavailable', { detail: `${name}: ${error.name}` })
    },
  )
  const json: Answer['json'] = Object(readJson(text))
  const reason = reasonIn
    .flatMap((member) => json[member] ?? [])
    .flatMap((value) => (typeof value === 'object' ? [] : String(value)))
    .find((value) => isSafeToLog(value, config, call))
  return { ok, status, json, reason, detail: `${name}: HTTP ${status}${reason ? ` ${reason}` : ''}` }
}

/** Only a 4xx shows that nothing was sent, unless it tells of a timeout or a duplicate. A redirect or a 5xx can follow a send. */
export function failureOf({ status, detail }: Answer): ApiError {
  const refused = status >= 400 && status < 499 && status !== 408 && status !== 409
  return new (refused ? NotSent : ApiError)('unavailable', { detail })
}
