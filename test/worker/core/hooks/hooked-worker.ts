// A Worker whose hooks answer as the test has told them to, and remember what they were asked.
import { ApiError, createApp, scheduled } from '../../../../src/index.ts'

let answers = {}
let calls = []

/** What JSON cannot say. */
const acts = {
  throw({ env }) {
    throw new Error(`could not use ${env.PLAN_KEY}`)
  },
  reject: ({ env }) => Promise.reject(env.PLAN_KEY),
  throwOurs() {
    throw new ApiError('login_failed')
  },
  hang: () => new Promise(() => {}),
  bigint: () => ({ metadata: { seats: 1n } }),
  inherited: () => JSON.parse('{"__proto__": {"roles": ["admin"]}, "constructor": 1, "toJSON": 1, "tier": 1}'),
  mutate({ user, amr }) {
    user.roles.push('admin')
    user.metadata.plan = 'stolen'
    amr?.push('mfa')
  },
}

const hook = (name) => (event) => {
  const { env, signal: _, ...told } = event
  calls.push({ hook: name, key: env.PLAN_KEY, ...structuredClone(told) })
  const answer = answers[name]
  return answer?.act ? acts[answer.act](event) : answer
}

const app = createApp({
  hooks: { beforeSignUp: hook('beforeSignUp'), beforeLogin: hook('beforeLogin'), claims: hook('claims') },
})

export default {
  async fetch(request, env, context) {
    if (new URL(request.url).pathname !== '/hooks') return app.fetch(request, env, context)
    if (request.method === 'POST') [answers, calls] = [await request.json(), []]
    return Response.json(calls)
  },
  scheduled,
}
