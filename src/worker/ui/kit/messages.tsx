import type { Child } from 'hono/jsx'
import type { ApiError, FieldError } from '../../platform/errors.ts'
import type { Key } from '../../platform/locales/en.ts'
import { type Sentence, say } from '../../platform/sentences.ts'
import { isNotice } from './notices.ts'
import { useView } from './view.ts'
import { inWords } from './words.ts'

/** In place of the API's sentences, where those speak to a program or leave the wait to a header. */
const plainer = new Map<Key | undefined, Sentence>([
  ['error.invalidRequest', say('page.invalidRequest')],
  ['error.rateLimited', say('page.rateLimited')],
])

export const faultsOf = (failure: ApiError | undefined): FieldError[] => (failure?.extra.fields ?? []) as FieldError[]

export const faultIn = (failure: ApiError | undefined, field: string): FieldError | undefined =>
  faultsOf(failure).find(({ path }) => path.split('.').includes(field))

/** Why the request was refused, or else the notice that it was asked to give. */
export function Message({ detailed }: { detailed?: boolean }): Child {
  const { ctx, t, tell, language, query } = useView()
  const { failure } = ctx
  if (!failure) {
    return (
      isNotice(query.notice) && (
        <p class="message" role="status">
          {t(`notice.${query.notice}`)}
        </p>
      )
    )
  }
  const reason = tell(plainer.get(failure.sentence.key) ?? failure.sentence)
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
