/** The sheet of every page. `platform/colors.ts` adds the brand's colours. */
export const style = `
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --well: #eceef1; --text: #191c21; --muted: #59616d; --line: #e0e3e8; --edge: #8a929e;
  --danger: #b3261e; --danger-well: #fdeeec; --caution: #6b4700; --caution-well: #fdf4dd; --accent: var(--accent-on-light);
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #111317; --card: #1b1e23; --well: #262a31; --text: #eceef1; --muted: #a4acb8; --line: #30353d; --edge: #6d7682;
    --danger: #ff9d94; --danger-well: #3a1f1e; --caution: #f3cf85; --caution-well: #332a14; --accent: var(--accent-on-dark);
  }
  .brand img { padding: .2rem; border-radius: .5rem; background: #fff }
}
* { box-sizing: border-box; margin: 0 }
[hidden] { display: none !important }
body {
  background: var(--page); color: var(--text); overflow-wrap: anywhere;
  font: 1rem/1.5 system-ui, -apple-system, "Segoe UI", Roboto, "PingFang SC", "Microsoft YaHei", sans-serif;
}
body:lang(ja) { font-family: system-ui, "Hiragino Sans", "Yu Gothic UI", Meiryo, sans-serif; word-break: auto-phrase; line-break: strict }
h1 { font-size: clamp(1.25rem, 5.5vw, 1.5rem); line-height: 1.25; letter-spacing: -.015em }
h2 { font-size: 1.0625rem }
a, .link { color: var(--accent); text-underline-offset: .2em }
code, .mono { font-family: ui-monospace, "SF Mono", Menlo, Consolas, "Liberation Mono", monospace; font-size: .9em }
small, .muted { color: var(--muted) }
small { display: block; font-size: .875rem }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px }
.icon { width: 1.25rem; height: 1.25rem; flex: none; fill: none; stroke: currentColor; stroke-width: 1.7; stroke-linecap: round; stroke-linejoin: round }
.brand { display: flex; align-items: center; gap: .625rem; font-weight: 650; font-size: 1.125rem; min-width: 0 }
.brand img { height: 2rem; max-width: 10rem; object-fit: contain }
.brand .icon { width: 2rem; height: 2rem; padding: .35rem; border-radius: .5rem; background: var(--brand); color: var(--on-brand) }

.narrow { max-width: 27.5rem; margin: 0 auto; padding: clamp(1.5rem, 9vh, 6rem) 1rem 2rem; display: grid; gap: 1.5rem }
.narrow > header { justify-self: center }
.card { background: var(--card); border: 1px solid var(--line); border-radius: .875rem; padding: clamp(1.25rem, 5vw, 2rem); box-shadow: 0 1px 2px #0000000a, 0 8px 24px #00000008 }
.card, .stack, .wide, .field, .narrow { display: grid; grid-template-columns: minmax(0, 1fr) }
.card, .stack { gap: 1.125rem; align-content: start }
.tight { gap: .5rem }
.center { text-align: center }
footer { display: flex; flex-wrap: wrap; justify-content: center; align-items: baseline; gap: .5rem 1.25rem; font-size: .875rem; color: var(--muted) }
footer > form { flex-basis: 100%; justify-content: center }
.languages { display: flex; flex-wrap: wrap; justify-content: center; gap: .25rem .875rem; flex-basis: 100% }
footer > a, .languages a, .languages button.link { color: inherit; padding-block: .125rem }
.bar { background: var(--card); border-bottom: 1px solid var(--line) }
.bar > *, .wide { max-width: var(--width, 48rem); margin: 0 auto; padding: .75rem 1rem }
.wide { gap: 1.25rem; padding-block: 2rem }
.wide .card { padding: clamp(1rem, 4vw, 1.5rem) }
footer.wide { display: flex; row-gap: .5rem; padding-top: 0 }
.spread, .inline { display: flex; flex-wrap: wrap; align-items: center; gap: .5rem .75rem }
.spread { justify-content: space-between }
.bar > .spread, .bar form { flex-wrap: nowrap; min-width: 0 }
.bar > .spread > .brand { flex: none; max-width: 60% }
.bar bdi { overflow: hidden; text-overflow: ellipsis; white-space: nowrap }

.check { display: flex; align-items: center; gap: .625rem; font-weight: 400; min-height: 1.75rem }
.check input { width: 1.125rem; min-height: 1.125rem; flex: none; accent-color: var(--accent) }
.field { gap: .375rem; align-content: start }
label, legend { font-weight: 550; font-size: .9375rem }
input, select, textarea, button { font: inherit; color: inherit }
input, select, textarea { width: 100%; min-height: 2.75rem; padding: .5rem .75rem; background: var(--card); border: 1px solid var(--edge); border-radius: .5rem }
select { text-overflow: ellipsis }
input:focus-visible, select:focus-visible, textarea:focus-visible { outline-offset: -1px }
input[aria-invalid], textarea[aria-invalid] { border-color: var(--danger); outline-color: var(--danger) }
input.code { font-size: 1.25rem; letter-spacing: .15em; font-variant-numeric: tabular-nums }
.revealable { position: relative }
.revealable input { padding-inline-end: 2.75rem }
.revealable input::-ms-reveal { display: none }
button.reveal { position: absolute; inset-block: 0; inset-inline-end: 0; width: 2.75rem; padding: 0; border: 0; background: none; color: var(--muted) }
button.reveal[aria-pressed=true] { color: var(--accent) }
button.reveal[aria-pressed=true]::after { content: ""; position: absolute; width: 1.375rem; border-top: 2px solid; rotate: -45deg }
.unseen { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%) }
.halves { display: flex; flex-wrap: wrap; gap: .75rem }
.halves > * { flex: 1 }
.fault { color: var(--danger) }
summary { cursor: pointer; color: var(--muted); font-size: .875rem; padding-block: .125rem }
details[open] > summary { margin-bottom: .5rem }
.side { font-size: .875rem }
button, .button {
  display: inline-flex; align-items: center; justify-content: center; gap: .5rem; min-height: 2.75rem; padding: .5rem 1rem;
  border: 1px solid var(--edge); border-radius: .5rem; background: var(--card); color: var(--text);
  font-weight: 550; text-decoration: none; cursor: pointer; overflow-wrap: break-word;
}
button:hover, .button:hover { background: var(--well) }
.primary, .primary:hover { background: var(--brand); color: var(--on-brand); border-color: color-mix(in srgb, var(--brand), var(--accent)) }
.primary:hover { box-shadow: 0 0 0 3px color-mix(in srgb, var(--accent) 25%, transparent) }
.danger { color: var(--danger) }
.small { min-height: 2.125rem; padding: .25rem .75rem; font-size: .875rem; white-space: nowrap; flex: none }
button.link { min-height: 1.5rem; padding: 0; border: 0; background: none; color: var(--accent); font-weight: 400; text-decoration: underline }
.choice { justify-content: start; text-align: start; gap: .875rem; padding: .75rem 1rem }
.choice small { font-weight: 400 }
.divider { display: flex; align-items: center; gap: .75rem; color: var(--muted); font-size: .875rem }
.divider::before, .divider::after { content: ""; flex: 1; border-top: 1px solid var(--line) }

.message { padding: .75rem 1rem; border-radius: .5rem; background: var(--well); font-size: .9375rem }
.error { background: var(--danger-well); color: var(--danger) }
.caution { background: var(--caution-well); color: var(--caution) }
.tag { display: inline-block; padding: 0 .5rem; border-radius: 1rem; font-size: .8125rem; font-weight: 500; white-space: nowrap }
.tag:not(.error, .caution) { background: var(--well); color: var(--muted) }
.rows { list-style: none; padding: 0 }
.rows > li { display: flex; align-items: center; gap: .875rem; padding: .75rem 0; border-top: 1px solid var(--line) }
.rows > li:last-child { padding-bottom: 0 }
.rows > li > div { flex: 1; min-width: 0 }
.rows > li.apps { display: block; margin-inline-start: 2.125rem; padding-top: 0; border: 0 }
.rows > li:has(> .actions) { flex-wrap: wrap; row-gap: .5rem }
.rows > li > .icon + div { flex-basis: 10rem }
.apps .rows > li > .icon + div { flex-basis: 6rem }
.rows > li > .actions { flex: none; display: flex; gap: .5rem; margin-inline-start: auto }
.rows > li > .actions:empty { display: none }
.apps time { white-space: normal }
.rows .icon { color: var(--muted) }
time { white-space: nowrap }
.qr { justify-self: center; width: 12rem; height: 12rem; padding: .5rem; border-radius: .5rem; background: #fff }
.secret { display: block; padding: .75rem; border-radius: .5rem; background: var(--well); text-align: center; list-style: none; line-height: 1.8; text-wrap: balance; -webkit-user-select: all; user-select: all }
`
