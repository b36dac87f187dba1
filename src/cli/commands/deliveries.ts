import { Command, Option } from 'commander'
import { DELIVERY_STATES, type DeliveryView } from '../../worker/core/webhooks/view.ts'
import { path } from '../admin-api.ts'
import { report } from '../output.ts'
import { connect } from '../service.ts'
import { paged, printList } from './listing.ts'

export function deliveriesCommand(): Command {
  const deliveries = new Command('deliveries').description('see what was posted to webhooks and logout URIs')

  paged(deliveries.command('list', { isDefault: true }).description('list deliveries, newest first'))
    .addOption(new Option('--webhook <id>', "only this webhook's").conflicts('client'))
    .option('--client <id>', "only this client's logout tokens")
    .addOption(new Option('--state <state>', 'only those in this state').choices(DELIVERY_STATES))
    .action(async ({ webhook, client, state }: Record<string, string | undefined>, command: Command) => {
      const endpoint = webhook === undefined ? client && `clients/${client}` : `webhooks/${webhook}`
      const columns = ['id', 'createdAt', 'endpoint', 'type', 'state', 'attempts', 'result'] as const
      await printList<DeliveryView>(command, await connect(), '/admin/deliveries', [...columns], { endpoint, state })
    })

  deliveries
    .command('resend')
    .description('send a delivery again, under the same id')
    .argument('<id>')
    .action(async (id: string, _options, command: Command) => {
      await (await connect()).call('POST', path`/admin/deliveries/${id}/resend`)
      report(command, { resent: id }, `Sending ${id} again. "postern deliveries" shows how it went.`)
    })

  return deliveries
}
