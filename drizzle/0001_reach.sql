ALTER TABLE `t_user` MODIFY COLUMN `passwordHash` varchar(1024);
--> statement-breakpoint
ALTER TABLE `t_user` ADD `displayName` varchar(255);
--> statement-breakpoint
ALTER TABLE `t_user` ADD `locale` varchar(35);
--> statement-breakpoint
ALTER TABLE `t_user` ADD `metadata` mediumtext;
--> statement-breakpoint
ALTER TABLE `t_user` ADD `foreignHash` boolean;
--> statement-breakpoint
ALTER TABLE `t_user` ADD `passwordHistory` mediumtext;
--> statement-breakpoint
CREATE INDEX `user_foreign_hash` ON `t_user` (`foreignHash`);
