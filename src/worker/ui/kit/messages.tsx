import type { Child } from 'hono/jsx'
import type { ApiError, FieldError } from '../../platform/errors.ts'
import { say, sentence } from '../../platform/sentences.ts'
import { type Notice, notices } from './notices.ts'
import { useView } from './view.ts'
import { inWords } from './words.ts'

/** In place of the API's sentences, where those speak to a program or leave the wait to a header. */
const plainer = new Map([
  [say.invalidRequest, sentence('Something here is not right.', '提交的内容有误。')],
  [say.rateLimited, sentence('Too many codes were asked for.', '请求验证码过于频繁。')],
])

export const faultsOf = (failure: ApiError | undefined): FieldError[] => (failure?.extra.fields ?? []) as FieldError[]

export const faultIn = (failure: ApiError | undefined, field: string): FieldError | undefined =>
  faultsOf(failure).find(({ path }) => path.split('.').includes(field))

/** Why the request was refused, or else the notice that it was asked to give. */
export function Message({ detailed }: { detailed?: boolean }): Child {
  const { ctx, t, query } = useView()
  const { failure, language } = ctx
  if (!failure) {
    const notice = Object.hasOwn(notices, query.notice ?? '') && notices[query.notice as Notice]
    return (
      notice && (
        <p class="message" role="status">
          {notice[language]}
        </p>
      )
    )
  }
  const wait = failure.retryAfter && inWords(language, failure.retryAfter)
  return (
    <div class="message error" role="alert" id="failure">
      {(plainer.get(failure.sentence) ?? failure.sentence)[language]}
      {wait && t(` You can try again ${wait}.`, `请在${wait}重试。`)}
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
