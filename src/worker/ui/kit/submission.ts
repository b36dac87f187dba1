import { randomId } from '../../platform/crypto.ts'
import type { Visit } from './visit.ts'

// Every form carries `submission`, which is `<flow>.<copy>`. A flow is a run of screens, each the answer to a form on
// the one before. A copy is one showing of a screen, so two posts with the same copy and fields are one submission.

/** The flow of the posted form. Undefined if it has none, as when a script posts it. */
export const flowOf = ({ form }: Visit): string | undefined => /^([\w-]{22})\./.exec(form.submission ?? '')?.[1]

export const newSubmission = (visit: Visit): string => `${flowOf(visit) ?? randomId()}.${randomId()}`

/** A kept screen's HTML as a new copy, so that its forms can be sent again with the same fields. */
export const newCopy = (html: string, flow: string): string =>
  html.replaceAll(new RegExp(`(?<=name="submission" value="${flow}\\.)[\\w-]+`, 'g'), randomId())
