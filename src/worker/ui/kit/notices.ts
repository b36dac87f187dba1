import { say, sentence } from '../../platform/sentences.ts'

/** What a redirect may ask the next page to say. A link can name one, but never supply the words. */
export const notices = {
  expired: say.invalidReceipt,
  lapsed: sentence('That setup has expired or is already done.', '本次设置已过期或已完成。'),
  confirm: sentence('To make this change, first log in again.', '进行此更改前，请先重新登录。'),
  idle: sentence('You were logged out after a time without activity.', '由于长时间未操作，您已退出登录。'),
  loggedOut: sentence('You are logged out.', '您已退出登录。'),
  reset: sentence('Your password is changed. Log in with the new one.', '密码已重置，请使用新密码登录。'),
  password: sentence('Your password is changed, and your other sessions have ended.', '密码已更改，其他会话均已结束。'),
  factorAdded: sentence(
    'Added. If you do not know one of the sessions below, end it.',
    '已添加。如下方有您不认识的会话，请将其结束。',
  ),
  saved: sentence('Saved.', '已保存。'),
  removed: sentence('Removed.', '已移除。'),
  ended: sentence('Logged out there.', '会话已结束。'),
  unlocked: sentence('The lock is lifted.', '已解除锁定。'),
  deleted: sentence('The account is deleted.', '账号已删除。'),
}

export type Notice = keyof typeof notices
