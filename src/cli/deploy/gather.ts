import type { Variables } from '../../local/secrets.ts'
import { checkVariables, variableNames } from '../../worker/platform/config.ts'
import { fixFor } from '../doctor/fixes.ts'
import { CliError, exitCodes } from '../errors.ts'
import { warn } from '../output.ts'
import { ask } from './ask.ts'
import type { Options } from './options.ts'
import { readIfThere } from './private-file.ts'

/** What a deploy makes once, and never replaces. */
export const KEYS = ['SIGNING_KEYS', 'DATA_KEYS', 'ADMIN_TOKEN', 'WEBHOOK_SECRET']

/** Stands for ISSUER until Cloudflare has given the Worker its URL. */
export const WORKERS_DEV = 'workers.dev'

/** The command uses these itself, so it needs them even if the Worker has them. */
const USED_HERE = /^(ISSUER|DATABASE_URL|UPSTASH_.*|ADMIN_TOKEN)$/
const PUBLIC = /^(ISSUER|UPSTASH_REDIS_REST_URL|\w+_FROM)$/

const ADVICE: Record<string, string> = {
  ISSUER: `Give the public URL, such as https://login.example.com, or "${WORKERS_DEV}" for the one that Cloudflare gives.`,
  ADMIN_TOKEN: 'Give the one that the Worker has. If it is lost, run "npx wrangler secret put ADMIN_TOKEN".',
}

/** The variables that are known without asking: the file's, then the flag's, then the environment's. */
export async function givenVariables({ file, issuer, say }: Options): Promise<Variables> {
  const values = await readIfThere(file)
  if (values.ISSUER === WORKERS_DEV) {
    throw new CliError(`Take ISSUER out of ${file}, and pass --issuer ${WORKERS_DEV}.`, exitCodes.usage)
  }
  const isSame = issuer === WORKERS_DEV || issuer?.replace(/\/$/, '') === values.ISSUER?.replace(/\/$/, '')
  if (issuer && values.ISSUER && !isSame) {
    throw new CliError(
      `${file} has another ISSUER. Tokens and passkeys are bound to it. To change it, edit the file.`,
      exitCodes.usage,
    )
  }
  if (issuer) values.ISSUER ||= issuer
  const set = variableNames.filter((name) => process.env[name])
  const taken = set.filter((name) => !values[name])
  const ignored = set.filter((name) => values[name] && values[name] !== process.env[name])
  for (const name of taken) values[name] = process.env[name] ?? ''
  if (taken.length > 0) say(`Taking ${taken.join(', ')} from the environment.`)
  if (ignored.length > 0) say(`Ignoring the environment's ${ignored.join(', ')}: ${file} and the flags come first.`)
  return values
}

/** What is malformed, or is missing and will neither be made nor found on the Worker. */
export function faultsOf(values: Variables, deployed: string[]): { name: string; cause: string }[] {
  return checkVariables(values).filter(({ name }) => {
    if (values[name]) return name !== 'ISSUER' || values.ISSUER !== WORKERS_DEV
    return deployed.includes(name) ? USED_HERE.test(name) : !KEYS.includes(name)
  })
}

export function describeFaults(values: Variables, deployed: string[], file: string): string {
  const lines = faultsOf(values, deployed).map(({ name, cause }) => {
    const advice = (!values[name] && ADVICE[name]) || fixFor(name)
    return `  ${name === 'ISSUER' ? 'ISSUER (or --issuer)' : name}: ${cause}. ${advice}`
  })
  return lines.length > 0 ? [`Set these in the environment, or in ${file}:`, ...new Set(lines)].join('\n') : ''
}

/** Asks for each variable that is missing. If it cannot, or one that was given is malformed, it names them all. */
export async function askForMissing(
  values: Variables,
  deployed: string[],
  { file, canAsk }: Options,
): Promise<Variables> {
  const faults = faultsOf(values, deployed)
  if (faults.length > 0 && (!canAsk || faults.some(({ name }) => values[name]))) {
    throw new CliError(describeFaults(values, deployed, file), exitCodes.usage)
  }
  const answers: Variables = {}
  for (const name of new Set(faults.map((fault) => fault.name))) {
    warn(ADVICE[name] ?? fixFor(name))
    answers[name] = await ask({
      text: name,
      isSecret: !PUBLIC.test(name),
      faultOf: (answer) =>
        faultsOf({ ...values, [name]: answer }, deployed).find((fault) => fault.name === name)?.cause,
    })
  }
  return answers
}
