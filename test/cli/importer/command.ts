import { runPostern } from '../../support/postern.ts'

export const envOf = (service) => ({ POSTERN_URL: service.url, ADMIN_TOKEN: service.env.ADMIN_TOKEN })

/** Runs `postern users …` against a service. */
export const users = (service, args, input?) => runPostern(['users', ...args], { env: envOf(service), input })

/** An import's report, with its exit code. */
export async function importJson(service, args, input?) {
  const { code, stdout } = await users(service, ['import', '--json', ...args], input)
  return { code, ...JSON.parse(stdout) }
}
