export default async function setup() {
  await import('../../scripts/assets.ts')
}
