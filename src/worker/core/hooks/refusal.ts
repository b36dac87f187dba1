import { ApiError } from '../../platform/errors.ts'
import { sentence } from '../../platform/sentences.ts'

/** A hook has turned the user away. OAuth's endpoints pass it on as `access_denied`. */
export class Refusal extends ApiError {
  readonly reason: string

  constructor(hook: string, reason: string) {
    super('forbidden', { sentence: sentence(reason, reason), detail: `the ${hook} hook refused` })
    this.reason = reason
  }
}
