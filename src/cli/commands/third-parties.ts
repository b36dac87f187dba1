import { Command } from 'commander'
import type { ThirdPartyView } from '../../worker/core/third-parties/view.ts'
import { path } from '../admin-api.ts'
import { report } from '../output.ts'
import { connect } from '../service.ts'
import { paged, printList } from './listing.ts'

export function thirdPartiesCommand(): Command {
  const parties = new Command('third-parties').description('list and delete third parties, such as MCP clients')

  paged(parties.command('list').description('list the third parties')).action(async (_options, command: Command) =>
    printList<ThirdPartyView>(command, await connect(), '/admin/third-parties', [
      'id',
      'name',
      'redirectUris',
      'expiresAt',
    ]),
  )

  parties
    .command('delete')
    .description('delete a third party, with its consents and sessions')
    .argument('<id>', 'its client id')
    .action(async (id: string, _options, command: Command) => {
      await (await connect()).call('DELETE', path`/admin/third-parties/${id}`)
      report(command, { id }, `Deleted ${id}.`)
    })

  return parties
}
