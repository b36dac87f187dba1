import { SECOND } from '../../../platform/time.ts'
import type { Provider } from '../message.ts'
import { failureOf, post } from '../post.ts'

export const resend: Provider = async ({ config }, { to, subject, text, html }) => {
  const call = {
    name: 'resend',
    url: new URL('/emails', config.RESEND_URL),
    headers: {
      authorization: `Bearer ${config.RESEND_API_KEY}`,
      'content-type': 'application/json',
      'idempotency-key': crypto.randomUUID(),
      'user-agent': 'postern',
    },
    body: JSON.stringify({ from: config.EMAIL_FROM, to: [to], subject, text, html }),
    reasonIn: ['name'],
  }
  let answer = await post(config, call)
  // Resend counts requests by the second. The waits differ, so that a burst does not come back as one.
  if (answer.status === 429 && !answer.reason?.endsWith('_quota_exceeded')) {
    await new Promise((resume) => setTimeout(resume, (1 + Math.random()) * SECOND))
    answer = await post(config, call)
  }
  if (!answer.ok) throw failureOf(answer)
}
