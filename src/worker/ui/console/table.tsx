import type { Child } from 'hono/jsx'
import type { Page } from '../../platform/paging.ts'
import { useView } from '../kit/view.ts'
import { withQuery } from '../kit/visit.ts'

export type Column<Row> = [heading: string, cell: (row: Row) => Child]

/** A page of a list, with the way to the next. On a phone each row becomes a block of labelled lines. */
export function Table<Row>({ page, columns }: { page: Page<Row>; columns: Column<Row>[] }): Child {
  const { t, query } = useView()
  if (page.items.length === 0) return <p class="muted">{t('console.empty')}</p>
  return (
    <>
      <table>
        <thead>
          <tr>
            {columns.map(([heading]) => (
              <th scope="col">{heading}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {page.items.map((row) => (
            <tr>
              {columns.map(([heading, cell]) => (
                <td data-label={heading}>
                  <div>{cell(row)}</div>
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      {page.next && (
        <a href={withQuery('', { ...query, notice: undefined, cursor: page.next })}>{t('console.nextPage')}</a>
      )}
    </>
  )
}
