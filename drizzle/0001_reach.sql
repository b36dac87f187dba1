ALTER TABLE `t_user` MODIFY COLUMN `passwordHash` varchar(1024);
--> statement-breakpoint
ALTER TABLE `t_user` ADD `displayName` varchar(255);
--> statement-breakpoint
ALTER TABLE `t_user` ADD `locale` varchar(35);
--> statement-breakpoint
ALTER TABLE `t_user` ADD `metadata` mediumtext;
