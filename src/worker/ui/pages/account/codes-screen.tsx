import type { Child } from 'hono/jsx'
import { Action, CopyButton } from '../../kit/controls.tsx'
import { Card } from '../../kit/layouts.tsx'
import { useView } from '../../kit/view.ts'
import { NEXT_STEP } from '../login/factor-screen.tsx'
import type { Step } from '../login/step.ts'

/** A form that does nothing but end its flow, which drops the screen that was kept. */
export const DONE = '/ui/done'

/** The one sight of the codes. `step` is set if the login has more to ask. */
export function CodesScreen({ codes, step }: { codes: string[]; step?: Step }): Child {
  const { t, brand } = useView()
  const text = [brand.stageName.toWellFormed(), ...codes, ''].join('\n')
  const file = `data:text/plain;charset=utf-8,${encodeURIComponent(text)}`
  const lead = t('recovery.saveLead')
  return (
    <Card title={t('recovery.saveTitle')} lead={lead}>
      <ul class="secret mono">
        {codes.map((code) => (
          <li>{code}</li>
        ))}
      </ul>
      <div class="halves">
        <CopyButton text={codes.join('\n')} />
        <a class="button" href={file} download="recovery-codes.txt">
          {t('action.download')}
        </a>
      </div>
      <Action to={step ? NEXT_STEP : DONE} carry={{ step: step?.sealed }} class="primary">
        {t('recovery.saved')}
      </Action>
    </Card>
  )
}
