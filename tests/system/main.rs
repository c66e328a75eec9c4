//! Tests of the whole product that need nothing but Rust. They are one program, which links once.

mod bacnet;
mod calendar;
mod cheating;
mod closed_loop;
mod commands;
mod commissioning;
mod configuration;
mod custody;
mod drafts;
mod drafts_of_units;
mod fault_schedules;
mod faults;
mod harm;
mod identify;
mod machine;
mod meters;
mod modbus;
mod office;
mod operator;
mod record;
mod repairs;
mod site;
mod trial;
mod unattended;
mod units;
mod watching;
