import type { Child } from 'hono/jsx'
import { Action } from '../../kit/controls.tsx'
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
  const lead = t(
    'If you lose your other factors, each of these lets you in once. They are not shown again.',
    '丢失其他验证方式时，每个恢复码可用于登录一次。这些恢复码不会再次显示。',
  )
  return (
    <Card title={t('Save your recovery codes', '请保存恢复码')} lead={lead}>
      <ul class="secret mono">
        {codes.map((code) => (
          <li>{code}</li>
        ))}
      </ul>
      <a class="button" href={file} download="recovery-codes.txt">
        {t('Download', '下载')}
      </a>
      <Action to={step ? NEXT_STEP : DONE} carry={{ step: step?.sealed }} class="primary">
        {t('I have saved them', '我已保存')}
      </Action>
    </Card>
  )
}
