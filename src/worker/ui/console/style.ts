/** What the console adds to the sheet of the hosted pages. */
export const style = `
:root { --width: 76rem; --good: #2f6fce; --bad: #c9560a }
@media (prefers-color-scheme: dark) { :root { --good: #6ea8ff; --bad: #ffa45c } }
.sections { display: flex; flex-wrap: wrap; align-content: start; gap: .125rem; padding: .5rem; background: var(--card); border-bottom: 1px solid var(--line) }
.sections a { padding: .25rem .5rem; border-radius: .5rem; color: var(--muted); font-weight: 550; font-size: .875rem; text-decoration: none }
.sections a:hover, .sections a[aria-current] { color: var(--text); background: var(--well) }
.sections a[aria-current] { box-shadow: inset 0 0 0 1px var(--accent) }
@media (min-width: 72rem) {
  body { display: grid; grid-template-columns: 1fr 12.5rem minmax(0, calc(var(--width) - 12.5rem)) 1fr }
  .bar, footer.wide { grid-column: 1 / -1 }
  main.wide { grid-column: 3; margin: 0; align-content: start }
  .sections { grid-column: 2; display: grid; padding: 1.875rem .5rem; background: none; border: 0 }
  .sections a { padding: .4rem .5rem; font-size: .9375rem }
}
.columns { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 22rem), 1fr)); gap: 1.125rem 1.5rem }
dl.columns { grid-template-columns: repeat(auto-fill, minmax(min(100%, 18rem), 1fr)) }
fieldset { min-width: 0; padding: 1rem; border: 1px solid var(--line); border-radius: .5rem }
fieldset.inline { column-gap: 1.5rem }
legend { padding-inline: .375rem }
.filter { display: flex; flex-wrap: wrap; gap: .75rem; align-items: end }
.filter > .field { flex: 1 1 9rem }
input[type=color] { height: 2.75rem; padding: .25rem }
small code { overflow-wrap: anywhere; font-size: .8125rem }
textarea { resize: vertical; field-sizing: content; min-height: 5.25rem; max-height: 24rem }
.secret:not(ul) { word-break: break-all }

table { width: 100%; border-collapse: collapse; font-size: .9375rem }
th { color: var(--muted); font-size: .8125rem; font-weight: 550; text-align: start; white-space: nowrap }
th, td { padding: .5rem 1rem .5rem 0 }
td { border-top: 1px solid var(--line); min-width: 6rem }
td form { justify-items: start }
td .address { min-width: 14ch }
@media (min-width: 72rem) { td:has(.key) { width: 27rem } }
@media (max-width: 44rem) {
  thead { position: absolute; clip-path: inset(50%); width: 1px; height: 1px; overflow: hidden }
  tbody tr { display: block; padding: .625rem 0; border-top: 1px solid var(--line) }
  tbody tr:first-child { border: 0; padding-top: 0 }
  td { display: grid; grid-template-columns: 6.5rem minmax(0, 1fr); gap: .5rem; align-items: baseline; padding: .125rem 0; border: 0 }
  td::before { content: attr(data-label); color: var(--muted); font-size: .8125rem }
  td:has(> div:empty) { display: none }
}

.setup { display: block }
.setup > summary { color: var(--text); font-size: 1.0625rem; font-weight: 650 }
.totals, .card.figures { display: flex; flex-wrap: wrap; gap: .5rem 2.5rem }
.totals dt, .figures dt { color: var(--muted); font-size: .875rem }
.totals dd, .figures dd { font-size: 1.75rem; font-weight: 650; line-height: 1.25 }
.totals dt::before { content: ""; display: inline-block; width: .625rem; height: .625rem; margin-inline-end: .375rem; border-radius: 2px; background: var(--series) }
.succeeded { --series: var(--good) }
.failed { --series: var(--bad) }
.chart { width: calc(100% - 3.25rem); height: 12rem; margin: .5rem 0 1.5rem 2.5rem; overflow: visible }
.chart rect { fill: var(--series) }
.chart line { stroke: var(--line) }
.chart text { fill: var(--muted); font-size: .75rem }
`
