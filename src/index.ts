import { createApp } from './worker/app.ts'
import { scheduled } from './worker/scheduled.ts'

export type { AppOptions } from './worker/app.ts'
export { openSecret } from './worker/core/users/factors.ts'
export type { Account, Factor } from './worker/core/users/table.ts'
export type { AuthMethod, Challenge, Enrolment, Proof } from './worker/login/methods/method.ts'
export { defineEnrolment, defineMethod } from './worker/login/methods/method.ts'
export type { Context } from './worker/platform/context.ts'
export { ApiError } from './worker/platform/errors.ts'
export type {
  HookEvent,
  Hooks,
  HookUser,
  LoginAnswer,
  LoginEvent,
  SignUpAnswer,
  SignUpEvent,
} from './worker/platform/hooks.ts'
export { createApp, scheduled }

export default { fetch: createApp().fetch, scheduled }
