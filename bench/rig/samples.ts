import type { Running } from './contenders.ts'

/** By nearest rank, so the answer is always a sample. */
export const percentile = (samples: number[], share: number): number =>
  samples.toSorted((a, b) => a - b)[Math.ceil(share * samples.length) - 1] ?? Number.NaN

export const median = (samples: number[]): number => percentile(samples, 0.5)

export const sum = (samples: number[]): number => samples.reduce((total, sample) => total + sample, 0)

/** Samples each subject once a round, each round in the other direction, so that drift and noise fall on all alike. */
export async function interleave<Subject, Sample>(
  rounds: number,
  subjects: Subject[],
  take: (subject: Subject) => Promise<Sample>,
): Promise<Sample[][]> {
  const series = subjects.map((subject) => ({ subject, samples: [] as Sample[] }))
  for (let round = 0; round < rounds; round++) {
    for (const { subject, samples } of round % 2 ? series.toReversed() : series) samples.push(await take(subject))
  }
  return series.map(({ samples }) => samples)
}

/** How long the client waits. What the Worker does after its reply is let finish, out of the next sample's way. */
export async function waitMs({ stores }: Running, request: () => Promise<unknown>): Promise<number> {
  const start = performance.now()
  await request()
  const ms = performance.now() - start
  await stores.quiet()
  return ms
}

/** The CPU time of the Worker's process, with what it does after its reply. */
export async function cpuMs(running: Running, request: () => Promise<unknown>): Promise<number> {
  const before = running.worker.cpuMs()
  await waitMs(running, request)
  return running.worker.cpuMs() - before
}
