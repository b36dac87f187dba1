import type { Env } from './config.ts'

/** A copy of the account, without any hash or secret. To change it changes nothing. */
export interface HookUser {
  id: string
  name: string
  domain: string
  displayName: string | null
  locale: string | null
  email: string | null
  emailVerified: boolean
  phone: string | null
  phoneVerified: boolean
  roles: string[]
  /** The methods that the account has enrolled. */
  methods: string[]
  metadata: Record<string, unknown>
  createdAt: string
}

/** What every hook is told. */
export interface HookEvent<Bindings = Env> {
  user: HookUser
  /** Null on the hosted pages, which serve all clients. A third party chooses its own name. */
  client: { id: string; name: string; thirdParty: boolean } | null
  /** The request's IP address. */
  address: string | undefined
  country: string | undefined
  /** The language in which the request is answered. */
  language: string
  /** The Worker's variables and bindings. */
  env: Bindings
  /** Aborts when the hook's 3 seconds are over. */
  signal: AbortSignal
}

export interface SignUpEvent<Bindings = Env> extends HookEvent<Bindings> {
  /** The method with which the account will log in, such as `password`. */
  method: string
}

export interface LoginEvent<Bindings = Env> extends HookEvent<Bindings> {
  /** The methods that the login passed, as in the token's `amr`. */
  amr: string[]
}

export interface LoginAnswer {
  /** Turns the user away with this sentence. */
  refuse?: string
}

export interface SignUpAnswer extends LoginAnswer {
  roles?: string[]
  domain?: string
  metadata?: Record<string, unknown>
}

// biome-ignore lint/suspicious/noConfusingVoidType: a function without a return statement must fit.
type Answer<T> = T | null | void | Promise<T | null | void>

/** The operator's own code. A hook that throws, gives a malformed answer or takes over 3 s fails the request with 503. */
export interface Hooks<Bindings = Env> {
  /**
   * Runs before a visitor's account is stored, once their email or phone is proved.
   * @example beforeSignUp: ({ user }) => (user.email?.endsWith('@acme.example') ? { roles: ['staff'] } : {})
   */
  beforeSignUp?(event: SignUpEvent<Bindings>): Answer<SignUpAnswer>
  /**
   * Runs before the hosted pages or a client get a session, once every factor has passed.
   * @example beforeLogin: ({ user }) => (user.metadata.unpaid ? { refuse: 'Your invoice is overdue.' } : {})
   */
  beforeLogin?(event: LoginEvent<Bindings>): Answer<LoginAnswer>
  /**
   * Gives further claims for a user's tokens, at each login and refresh. The service's own claims are left out.
   * @example claims: async ({ user, env }) => ({ plan: await env.PLANS.get(user.id) })
   */
  claims?(event: LoginEvent<Bindings>): Answer<Record<string, unknown>>
}

const NAMES = ['beforeSignUp', 'beforeLogin', 'claims']

/** A misspelt hook would let everybody in, so it stops the Worker from starting. */
export function checkHooks<Bindings>(hooks: Hooks<Bindings>): Hooks {
  if (typeof hooks !== 'object' || hooks === null) throw new TypeError('hooks must be an object.')
  for (const [name, hook] of Object.entries(hooks)) {
    if (!NAMES.includes(name)) throw new TypeError(`"${name}" is not a hook. The hooks are ${NAMES.join(', ')}.`)
    if (hook !== undefined && typeof hook !== 'function') throw new TypeError(`The hook ${name} must be a function.`)
  }
  return hooks as Hooks
}
