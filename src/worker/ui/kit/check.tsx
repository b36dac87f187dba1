import type { Child } from 'hono/jsx'
import { useTyped } from './controls.tsx'

export const Check = ({ name, label, value }: { name: string; label: string; value?: boolean }): Child => (
  <label class="check">
    <input type="checkbox" name={name} checked={Boolean(useTyped(name, value))} />
    {label}
  </label>
)
