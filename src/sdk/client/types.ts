export interface ClientOptions {
  /** The service's public URL, with its path if it has one. */
  issuer: string
  /** A registered public client. `default` if absent. */
  clientId?: string
  /**
   * The page that receives the hosted page's answer, as a URL or a path from `/`. If absent, it is this page where that
   * is registered, and else the site's home page.
   */
  redirectUri?: string
  /** With `false`, tokens stay in this page's memory: no other tab sees them, and a reload logs out. */
  persist?: boolean
  /** What `loginWithRedirect` asks for. `openid profile email phone` if absent. */
  scope?: string
  /** The API that `loginWithRedirect` asks a token for (RFC 8707). */
  resource?: string
}

export interface User {
  id: string
  name: string
  domain: string
  /** For showing and hiding things. An API must check the token itself. */
  roles: string[]
  /** With the scope `email`, if the account has one. It may be unverified. */
  email?: string
  /** With the scope `profile`. It is `name` for an account that has no display name. */
  displayName?: string
}

/** Names an account: by user name or email, in the domain `default` unless another is given. */
export interface AccountName {
  name: string
  domain?: string
}

/** All but `returnTo` are parameters of the OpenID Connect request. */
export interface RedirectOptions {
  /** Where to go once logged in. This page if it is absent, or not on this origin. */
  returnTo?: string
  prompt?: 'none' | 'login'
  max_age?: number
  login_hint?: string
  scope?: string
  ui_locales?: string
  /** `mfa` asks for a second factor, if the login had none. */
  acr_values?: string
  resource?: string
  /** The id of an outside provider to go straight to. */
  connection?: string
}

export interface Complete {
  status: 'complete'
  user: User
  /** After a first factor was enrolled. They are given this once. */
  recoveryCodes?: string[]
}

/** The step that gave this result can be tried again, unless `error` is `invalid_receipt`. */
export interface Failed {
  status: 'failed'
  /** The service's code, or one of the client's own. */
  error:
    | ('login_failed' | 'invalid_receipt' | 'invalid_request' | 'weak_password' | 'unavailable')
    | ('address_locked' | 'account_locked' | 'rate_limited' | 'network_error' | 'passkey_failed')
    | (string & {})
  /** A sentence to show. The service's are in the browser's language. */
  message: string
  /** Seconds until a lock or a limit ends. */
  retryAfter?: number
  /** For `invalid_request`: what was wrong, in words for the developer. */
  fields?: { path: string; cause: string }[]
}

/** One of `methods` must be proved, or else enrolled. */
export interface MethodRequired {
  status: 'mfa_required' | 'enrollment_required'
  methods: string[]
  /** Sends the code, or asks for the passkey. `phone` and `label` are for enrolment. */
  choose(method: string, details?: { phone?: string; label?: string }): Promise<LoginResult>
}

export interface CodeRequired {
  status: 'code_required'
  method: string
  /** The masked number that the code went to. */
  phone?: string
  /** The masked email that the code went to. */
  email?: string
  /** When enrolling TOTP: the key, its `otpauth:` URI, and a QR code for an `img`. */
  secret?: string
  uri?: string
  qr?: string
  submit(code: string): Promise<LoginResult>
}

/** The current password, where a rule has it after another method; or a new one, in place of one that has expired. */
export interface PasswordRequired {
  status: 'password_required' | 'password_expired'
  submit(password: string): Promise<LoginResult>
}

export type LoginResult = Complete | Failed | MethodRequired | CodeRequired | PasswordRequired

export interface Client {
  /** Who is logged in, in any tab of this origin. It is the same object until one of its fields changes. */
  readonly user: User | null
  /** Settles once the page's session is known. It gives a result if the page was reached from the hosted login. */
  readonly ready: Promise<Complete | Failed | undefined>
  /** Calls the listener now, and whenever the user changes. Gives a function that stops it. */
  onChange(listener: (user: User | null) => void): () => void
  login(credentials: AccountName & { password: string }): Promise<LoginResult>
  loginWithPasskey(): Promise<LoginResult>
  /** For a policy with a rule that begins with `sms`. */
  loginWithSms(account: AccountName & { turnstile?: string }): Promise<LoginResult>
  /** For a policy whose `firstFactors` has `email`. It sends a code, and makes no account. */
  loginWithEmail(account: AccountName & { turnstile?: string }): Promise<LoginResult>
  /** Leaves for the hosted page. The client at `redirectUri` finishes the login, and brings the visitor back. */
  loginWithRedirect(options?: RedirectOptions): Promise<void>
  /** An access token, or null if nobody is logged in. Rejects if it has expired and the service cannot be reached. */
  getToken(): Promise<string | null>
  /** `fetch` with the access token. After a 401 it refreshes, and sends the request once more. */
  fetch(input: RequestInfo | URL, init?: RequestInit): Promise<Response>
  /** Forgets the tokens at once, in every tab. Gives false if the service could not be told. */
  logout(): Promise<boolean>
}
