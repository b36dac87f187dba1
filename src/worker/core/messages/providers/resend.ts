import { type Provider, post } from '../message.ts'

export const resend: Provider = async ({ config }, { to, subject, text }) => {
  await post('resend', new URL('/emails', config.RESEND_URL), {
    body: JSON.stringify({ from: config.EMAIL_FROM, to: [to], subject, text }),
    headers: {
      authorization: `Bearer ${config.RESEND_API_KEY}`,
      'content-type': 'application/json',
      'user-agent': 'postern',
    },
  })
}
