import type { Child } from 'hono/jsx'
import { Action, Away } from './controls.tsx'
import { Card } from './layouts.tsx'
import { submitted } from './page.tsx'
import { useView } from './view.ts'
import { addressOf, type Visit } from './visit.ts'

interface Question {
  title: string
  /** What will follow from it. */
  lead: Child
  verb: string
  /** Where "Cancel" leads. */
  back: string
}

function Confirm({ title, lead, verb, back }: Question): Child {
  const view = useView()
  return (
    <Card title={title} lead={lead}>
      <Action to={addressOf(view)} class="danger">
        {verb}
      </Action>
      <Away to={back}>{view.t('action.cancel')}</Away>
    </Card>
  )
}

/** For what cannot be undone: a GET asks, and the POST does it. */
export const confirmed = (visit: Visit, question: Question, work: () => Promise<Response>): Promise<Response> =>
  submitted(visit, <Confirm {...question} />, work)
