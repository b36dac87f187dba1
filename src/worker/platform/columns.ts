import { bigint, customType } from 'drizzle-orm/mysql-core'
import { ApiError } from './errors.ts'
import { readJson } from './json.ts'

/** A whole number that JavaScript holds exactly. Times are Unix milliseconds, which no server rounds or shifts. */
export const integer = (name: string) => bigint(name, { mode: 'number' })

/** JSON kept as text, because MySQL and MariaDB hand a JSON column back in different forms. */
export const jsonColumn = <T>(name: string) =>
  customType<{ data: T; driverData: string }>({
    dataType: () => 'mediumtext',
    toDriver: (value) => JSON.stringify(value),
    fromDriver: (text) => {
      const value = readJson(text)
      if (value === undefined) throw new ApiError('misconfigured', { detail: `column ${name} is not JSON` })
      return value as T
    },
  })(name)
