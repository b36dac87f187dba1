import { mediumtext, mysqlTable, uniqueIndex, varchar } from 'drizzle-orm/mysql-core'
import { integer } from '../../platform/columns.ts'

export const storage = mysqlTable(
  't_storage',
  {
    id: integer('id').autoincrement().primaryKey(),
    nameSpace: varchar({ length: 64 }).notNull(),
    groupId: varchar({ length: 128 }).notNull(),
    dataId: varchar({ length: 96 }).notNull(),
    dataValue: mediumtext(),
  },
  (table) => [uniqueIndex('storage_key').on(table.nameSpace, table.groupId, table.dataId)],
)
