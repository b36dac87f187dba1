import { askForPasskey, type PasskeyOptions } from './passkey.ts'
import type { Service, Tokens } from './service.ts'
import type { Sessions } from './session.ts'
import type { AccountName, Client, CodeRequired, LoginResult } from './types.ts'

interface StepReply extends Tokens {
  receipt: string
  methods: string[]
  recovery_codes?: string[]
}

interface Challenge extends Pick<CodeRequired, 'phone' | 'email' | 'secret' | 'uri' | 'qr'> {
  challenge?: string
  options?: PasskeyOptions
}

/** What a login has so far. Recovery codes wait for its end, as an expired password may follow an enrolment. */
interface Progress {
  receipt?: string
  recoveryCodes?: string[]
}

type Answer = { passcode?: string; credential?: object }

const userBlock = ({ name, domain }: AccountName): object => ({ name, domain: domain ? { id: domain } : undefined })

/** Gets a challenge answered: by the browser if it is a passkey's, and else by the person. */
async function answer(
  method: string,
  { options, phone, email, secret, uri, qr }: Challenge,
  send: (answer: Answer) => Promise<LoginResult>,
): Promise<LoginResult> {
  if (!options)
    return { status: 'code_required', method, phone, email, secret, uri, qr, submit: (passcode) => send({ passcode }) }
  const asked = await askForPasskey(options)
  return 'status' in asked ? asked : send(asked)
}

/** Login from the site's own form. Each result holds the functions that lead on from it. */
export function loginSteps(
  service: Service,
  sessions: Sessions,
): Pick<Client, 'login' | 'loginWithPasskey' | 'loginWithSms' | 'loginWithEmail'> {
  async function step(path: string, fields: object, before: Progress): Promise<LoginResult> {
    const { body, failure } = await service.post<StepReply>(path, { ...fields, receipt: before.receipt })
    const { receipt, methods, recovery_codes: recoveryCodes = before.recoveryCodes } = body
    if (!failure) return { ...(await sessions.start(body)), recoveryCodes }

    const [status, progress] = [failure.error, { receipt, recoveryCodes }]
    if (status === 'mfa_required')
      return { status: 'mfa_required', methods, choose: (method) => prove(method, progress) }
    if (status === 'enrollment_required') {
      return { status: 'enrollment_required', methods, choose: (method, details) => enrol(method, progress, details) }
    }
    if (status === 'password_expired') {
      return { status: 'password_expired', submit: (password) => step('/password/renew', { password }, progress) }
    }
    return failure
  }

  const login = (method: string, block: object, progress: Progress = {}): Promise<LoginResult> =>
    step('/login', { auth: { identity: { methods: [method], [method]: block } } }, progress)

  async function prove(method: string, progress: Progress, anonymous?: object): Promise<LoginResult> {
    if (method === 'password') {
      return { status: 'password_required', submit: (password) => login(method, { user: { password } }, progress) }
    }
    let asked: Challenge = {}
    if (['sms', 'email', 'passkey'].includes(method)) {
      const request = { method, receipt: progress.receipt, ...anonymous }
      const { body, failure } = await service.post<Challenge>('/login/challenge', request)
      // A program's own method named `email` may have no challenge.
      if (failure && !failure.fields?.some(({ cause }) => cause === 'has no challenge')) return failure
      if (!failure) asked = body
    }
    return answer(method, asked, ({ passcode, credential }) =>
      login(method, { challenge: asked.challenge, credential, user: { passcode } }, progress),
    )
  }

  async function enrol(method: string, progress: Progress, details?: object): Promise<LoginResult> {
    const path = `/account/factors/${encodeURIComponent(method)}`
    const { body, failure } = await service.post<Challenge>(path, { ...details, receipt: progress.receipt })
    const confirm = (given: Answer) =>
      step(`${path}/confirm`, { ...details, ...given, challenge: body.challenge }, progress)
    return failure ?? answer(method, body, confirm)
  }

  return {
    login: (account) => login('password', { user: { ...userBlock(account), password: account.password } }),
    loginWithPasskey: () => prove('passkey', {}),
    loginWithSms: (account) => prove('sms', {}, { user: userBlock(account), turnstile: account.turnstile }),
    loginWithEmail: (account) => prove('email', {}, { user: userBlock(account), turnstile: account.turnstile }),
  }
}
