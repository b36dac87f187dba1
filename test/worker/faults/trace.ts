import { randomUUID } from 'node:crypto'

export const TRACED_WORKER = 'test/worker/faults/traced-worker.ts'

/** Request options for a reply that comes once all of the request's work is done. */
export const traced = (trace = randomUUID()) => ({ headers: { 'x-trace': trace } })
