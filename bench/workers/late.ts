// Postern, evaluated by its first request, when a profiler can be watching.
export default {
  async fetch(...request: Parameters<typeof import('../../src/index.ts').default.fetch>): Promise<Response> {
    return (await import('../../src/index.ts')).default.fetch(...request)
  },
}
