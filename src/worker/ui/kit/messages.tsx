import type { Child } from 'hono/jsx'
import type { ApiError, FieldError } from '../../platform/errors.ts'
import type { Key } from '../../platform/locales/en.ts'
import { type Sentence, say } from '../../platform/sentences.ts'
import { isNotice } from './notices.ts'
import { useView } from './view.ts'
import { LOGIN, type Visit } from './visit.ts'
import { inWords } from './words.ts'

/** In place of the API's sentences, where those speak to a program or leave the wait to a header. */
const plainer = new Map<Key | undefined, Sentence>([
  ['error.invalidRequest', say('page.invalidRequest')],
  ['error.rateLimited', say('page.rateLimited')],
  ['error.addressLocked', say('page.networkLocked')],
])

/** What a failed login is blamed on: only what the form held. That tells nothing about the account. */
function blameFor({ c, form }: Visit): Sentence | undefined {
  // At a reset, the password beside the code is the new one.
  if (form.password && form.passcode && c.req.path.startsWith(LOGIN)) return undefined
  if (form.passcode) return say(form.name ? 'page.wrongNameOrCode' : 'page.wrongCode')
  if (form.credential) return say('page.wrongPasskey')
  return form.currentPassword ? say('page.wrongPassword') : undefined
}

export const faultsOf = (failure: ApiError | undefined): FieldError[] => (failure?.extra.fields ?? []) as FieldError[]

export const faultIn = (failure: ApiError | undefined, field: string): FieldError | undefined =>
  faultsOf(failure).find(({ path }) => `.${path}.`.includes(`.${field}.`))

/** Why the request was refused, or else the notice that it was asked to give. */
export function Message({ detailed }: { detailed?: boolean }): Child {
  const view = useView()
  const { ctx, t, tell, language, query, form } = view
  const { failure } = ctx
  if (!failure) {
    const notice = form.resend ? 'resent' : query.notice
    return (
      isNotice(notice) && (
        <p class="message" role="status">
          {t(`notice.${notice}`)}
        </p>
      )
    )
  }
  const { key } = failure.sentence
  const reason = tell((key === 'error.loginFailed' ? blameFor(view) : plainer.get(key)) ?? failure.sentence)
  const wait = failure.retryAfter && inWords(language, failure.retryAfter)
  return (
    <div class="message error" role="alert" id="failure">
      {wait ? t('page.retry', { reason, wait }) : reason}
      {detailed &&
        faultsOf(failure).map(({ path, cause }) => (
          <div lang="en">
            {path && <code>{path}: </code>}
            {cause}
          </div>
        ))}
    </div>
  )
}
