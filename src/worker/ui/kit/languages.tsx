import type { Child } from 'hono/jsx'
import { offeredLanguages } from '../../core/settings/words.ts'
import { nameOfLanguage, publicTag } from '../../platform/languages.ts'
import { Form } from './controls.tsx'
import type { Fields } from './csrf.ts'
import { useView } from './view.ts'
import { domainOf, isPost, within, withQuery } from './visit.ts'

/** A post that draws a later step of a flow again: the route whose `attempt` has that screen, and what it needs. */
export interface Redraw {
  to: string
  carry: Fields
}

/** A link cannot ask again for the answer to a form. So a step has buttons, and any other answer that went well has nothing. */
export function OtherLanguages({ redraw }: { redraw?: Redraw }): Child {
  const view = useView()
  const { ctx, t, query, language, settings } = view
  if (!redraw && isPost(view) && !ctx.failure) return null
  const here = { ...query, screen: undefined, domain: domainOf(view) }
  const others = offeredLanguages(settings).filter((other) => other !== language)
  return (
    <nav class="languages" aria-label={t('page.language')}>
      {redraw ? (
        <Form action={redraw.to} carry={{ ...redraw.carry, redraw: 'yes' }} class="languages">
          {others.map((lang) => (
            <button type="submit" class="link" formaction={within(view, redraw.to, { lang })} lang={publicTag(lang)}>
              {nameOfLanguage(lang)}
            </button>
          ))}
        </Form>
      ) : (
        others.map((lang) => (
          <a href={withQuery('', { ...here, lang })} lang={publicTag(lang)}>
            {nameOfLanguage(lang)}
          </a>
        ))
      )}
    </nav>
  )
}
