// Runs inside workerd, around the Worker under test, and gives it a clock that tests can move.
import './pbkdf2-cap.ts'
import worker from 'worker-under-test'

const RealDate = Date
let offset = 0
const now = () => RealDate.now() + offset

globalThis.Date = new Proxy(RealDate, {
  construct: (target, args, newTarget) => Reflect.construct(target, args.length ? args : [now()], newTarget),
  get: (target, key) => (key === 'now' ? now : Reflect.get(target, key)),
})

export default {
  fetch(request, env, context) {
    const setting = request.headers.get('x-test-clock-offset')
    if (setting === null) return worker.fetch(request, env, context)
    offset = Number(setting)
    return new Response(null, { status: 204 })
  },
  scheduled: (controller, env, context) => worker.scheduled(controller, env, context),
}
