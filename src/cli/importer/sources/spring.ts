import type { Source } from './source.ts'

/** The `users` table of Spring Security's JDBC schema, whose columns need no rewriting. */
export const spring: Source = {
  title: 'Spring Security users',
  recognises: (has) => ['username', 'password', 'enabled'].every(has) && !['email', 'role', 'roles'].some(has),
  omits: {
    key: 'authority',
    warning: 'Spring Security keeps roles in its authorities table. To bring them, add --join authorities.csv.',
  },
}
