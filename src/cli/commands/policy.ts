import { Command } from 'commander'
import { policy as schema } from '../../worker/core/settings/policy.ts'
import { fields, report } from '../output.ts'
import { connect, type Service } from '../service.ts'
import { readSystemRow, systemRoute } from '../system-rows.ts'
import { assign, schemaOf } from './typed.ts'

const EXAMPLES = `
Examples:
  postern policy set signUp=yes lockTime=15m passwordPeriod=90d
  postern policy set rules=password+totp,passkey firstFactors=password,email`

export function policyCommand(): Command {
  const policy = new Command('policy').description('show and change the login policy')

  policy
    .command('show', { isDefault: true })
    .description('show the policy in force')
    .action(async (_options, command: Command) => show(command, await (await connect()).call('GET', '/policy')))

  policy
    .command('set')
    .description('change some fields, and keep the others')
    .argument(
      '<field=value...>',
      'a value is yes or no, a number, a time, a list with commas, or JSON',
      (pair, earlier?: object) => assign(schemaOf(schema), pair, earlier),
    )
    .addHelpText('after', EXAMPLES)
    .action(async (changes: object, _options, command: Command) => {
      const service = await connect()
      await write(command, service, { ...(await readSystemRow<object>(service, 'auth', 'policy')), ...changes })
    })

  policy
    .command('reset')
    .description('go back to the default policy, also from a corrupt one')
    .requiredOption('--yes', 'confirm it')
    .action(async (_options, command: Command) => write(command, await connect(), {}))

  return policy
}

// Not read back: another isolate could answer from a memory that is a few seconds old.
async function write(command: Command, service: Service, row: object): Promise<void> {
  await service.call('PUT', systemRoute('auth', 'policy'), row)
  show(command, schema.parse(row))
}

function show(command: Command, policy: object): void {
  report(command, policy, fields(policy))
}
