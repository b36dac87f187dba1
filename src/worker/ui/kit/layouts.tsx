import type { Child, PropsWithChildren } from 'hono/jsx'
import { Brand, Document, LegalLinks, LogOut } from './document.tsx'
import { OtherLanguages, type Redraw } from './languages.tsx'
import { Message } from './messages.tsx'

interface CardProps {
  title: string
  lead?: Child
  redraw?: Redraw
}

/** A page with one task. */
export const Card = ({ title, lead, redraw, children }: PropsWithChildren<CardProps>): Child => (
  <Document title={title}>
    <div class="narrow">
      <header>
        <Brand />
      </header>
      <main class="card">
        <div class="stack tight">
          <h1>{title}</h1>
          {lead && <p class="muted">{lead}</p>}
        </div>
        <Message />
        {children}
      </main>
      <footer>
        <LogOut />
        <LegalLinks />
        <OtherLanguages redraw={redraw} />
      </footer>
    </div>
  </Document>
)

interface WideProps {
  title: string
  /** Stands opposite the title. */
  action?: Child
  navigation?: Child
  sheet?: string
}

/** A page of several sections, under a bar. */
export const Wide = ({ title, action, navigation, sheet, children }: PropsWithChildren<WideProps>): Child => (
  <Document title={title} sheet={sheet}>
    <header class="bar">
      <div class="spread">
        <Brand />
        <LogOut />
      </div>
    </header>
    {navigation}
    <main class="wide">
      <div class="spread">
        <h1>{title}</h1>
        {action}
      </div>
      <Message detailed />
      {children}
    </main>
    <footer class="wide">
      {!navigation && <LegalLinks />}
      <OtherLanguages />
    </footer>
  </Document>
)
