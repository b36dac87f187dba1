import { ApiError, type ErrorCode } from '../../platform/errors.ts'
import type { Key } from '../../platform/locales/en.ts'
import { say } from '../../platform/sentences.ts'
import type { Connection } from './kind.ts'

const failure =
  (code: ErrorCode, key: Extract<Key, `error.provider${string}`>) =>
  ({ id, name }: Connection, cause: string): ApiError =>
    new ApiError(code, { sentence: say(key, { name }), detail: `connection ${id}: ${cause}` })

// Each way to fail has its own code. A cause goes to the log, so it holds nothing secret or personal.
export const cancelled = failure('login_failed', 'error.providerCancelled')
export const notAdmitted = failure('forbidden', 'error.providerNotAdmitted')
export const badAnswer = failure('invalid_grant', 'error.providerBadAnswer')
export const unreachable = failure('unavailable', 'error.providerUnreachable')
export const misconfigured = failure('misconfigured', 'error.providerMisconfigured')

const MEANINGS: [code: RegExp, failure: typeof cancelled][] = [
  [/^(access_denied|user_cancelled_\w+|(login|consent|interaction|account_selection)_required)$/, cancelled],
  [/^unverified_user_email$/, notAdmitted],
  [/^(invalid_grant|bad_verification_code)$/, badAnswer],
  [/^(server_error|temporarily_unavailable)$/, unreachable],
]

/** What an OAuth error means. Of its description, which may quote a secret, only Entra's number is kept. */
export function refusal(connection: Connection, error: unknown, description: unknown): ApiError {
  const code = typeof error === 'string' && /^[a-z_]{1,48}$/.test(error) ? error : 'an unknown error'
  const number = typeof description === 'string' ? /AADSTS\d{1,9}/.exec(description) : null
  const fail = MEANINGS.find(([pattern]) => pattern.test(code))?.[1] ?? misconfigured
  return fail(connection, `the provider answered ${code}${number ? ` (${number[0]})` : ''}`)
}
