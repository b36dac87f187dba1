import { createApp } from './app.ts'
import { scheduled } from './scheduled.ts'

export type { AppOptions } from './app.ts'
export type { AuthMethod, Challenge, Enrolment, Proof } from './methods/method.ts'
export { defineEnrolment, defineMethod } from './methods/method.ts'
export type { Context } from './platform/context.ts'
export { ApiError } from './platform/errors.ts'
export { openSecret } from './users/factors.ts'
export type { Account, Factor } from './users/table.ts'
export { createApp, scheduled }

export default { fetch: createApp().fetch, scheduled }
