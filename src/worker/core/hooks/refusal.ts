import { ApiError } from '../../platform/errors.ts'

/** A hook has turned the user away. OAuth's endpoints pass it on as `access_denied`. */
export class Refusal extends ApiError {
  readonly reason: string

  constructor(hook: string, reason: string) {
    super('forbidden', { sentence: { en: reason, zh: reason }, detail: `the ${hook} hook refused` })
    this.reason = reason
  }
}
