//! Closed days, bookings and an iCalendar file, from the terminal to the rig's office. The rig
//! starts on Monday, 3 July 2023.

use hushvent::gateway::Report;
use serde_json::json;

use crate::{
    closed_loop::{online, run},
    commands,
    site::{Bus, Site},
};

const STEPS_AN_HOUR: usize = 12;
const CALENDAR: &str = "\
    BEGIN:VCALENDAR\r\nBEGIN:VEVENT\r\nSUMMARY:No school\r\n\
    DTSTART;VALUE=DATE:20230703\r\nEND:VEVENT\r\nEND:VCALENDAR\r\n";

fn occupied(report: &Report) -> Vec<bool> {
    let rooms = report.details.rooms.iter();
    rooms.map(|room| room.occupied).collect()
}

#[tokio::test]
async fn a_zone_is_ready_for_its_booking_in_a_closed_week() {
    let site = Site::office(Bus::Bacnet).await;
    std::fs::create_dir(site.save().with_file_name("state")).unwrap();
    let folder = site.folder.path();
    for (arguments, id) in [
        ("close --on 2023-07-03 --through 2023-07-07", 1),
        ("occupy SE --at 2023-07-03T18:00 --for 2h", 2),
        ("occupy SE --at 2023-07-03T18:00 --for 2h", 2),
    ] {
        let (code, out, err) = commands::run(folder, &format!("{arguments} -c gateway.toml")).await;
        assert!(
            code == 0 && out.contains(&format!("Its id is {id}.")),
            "{out}{err}"
        );
    }

    let reports = run(&site, online(&site), 21 * STEPS_AN_HOUR, |_, _| {}).await;
    let at = |hour: usize| &reports[hour * STEPS_AN_HOUR];
    let just_before = &reports[18 * STEPS_AN_HOUR - 2];
    let [_, setpoint_c] = just_before.details.rooms[1].setpoints_c.unwrap();
    assert!(setpoint_c < 25.0, "{setpoint_c}");
    assert_eq!(occupied(at(5)), [false; 4]);
    assert!(occupied(at(19))[1]);

    let shown = commands::json(folder, "calendar --days 8 -c gateway.toml", 0).await;
    assert_eq!(shown["days"][4]["open"], json!([[]]), "{shown}");
    assert_eq!(shown["days"][7]["open"][0], json!([["07:00", "19:00"]]));
}

#[tokio::test]
async fn a_running_gateway_follows_its_calendar_file_and_says_when_that_is_broken() {
    let site = Site::office(Bus::Bacnet).await;
    let file = site.folder.path().join("district.ics");
    let site = site.add(&format!(
        "[[schedules.office.calendars]]\nfile = {file:?}\nclosed = [\"no school\"]"
    ));
    std::fs::write(&file, CALENDAR.replace("0703", "0704")).unwrap();
    let reports = run(
        &site,
        online(&site),
        8 * STEPS_AN_HOUR,
        |step, _| match step {
            36 => std::fs::write(&file, CALENDAR).unwrap(),
            48 => std::fs::write(&file, &CALENDAR[..40]).unwrap(),
            _ => {}
        },
    )
    .await;
    let warns = |report: &Report| {
        let mut alarms = report.details.alarms.iter();
        alarms.any(|alarm| alarm.contains("its last good version stays in force"))
    };
    assert!(!warns(&reports[47]) && warns(&reports[48]));
    assert_eq!(occupied(&reports[7 * STEPS_AN_HOUR + 1]), [false; 4]);

    site.save();
    let folder = site.folder.path();
    let (code, _, err) = commands::run(folder, "check -c gateway.toml").await;
    assert!(code == 78 && err.contains("cut short"), "{err}");
    let shown = commands::json(folder, "calendar -c gateway.toml", 1).await;
    assert_eq!(shown["days"][0]["entries"][0]["title"], "No school");
}
