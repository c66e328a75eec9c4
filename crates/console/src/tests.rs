use bytes::Bytes;
use hushvent_fleet::{
    Digest, Inbox, MonthBill, Order, Outcome, Priority, Refusal, Repair, Saving, SiteKey,
};
use jiff::{civil::date, tz::TimeZone};

use super::{alarms::Troubles, view::*, *};

/// Midnight on Friday, 1 January 2027.
const START_MS: i64 = 1_798_761_600_000;
const STEP_MS: i64 = 300_000;

/// A site's end of the exchange.
struct Gateway {
    key: SiteKey,
    inbox: Inbox,
    repairs: Vec<Repair>,
    months: Vec<MonthBill>,
}

struct Lab {
    registry: Registry,
    folder: tempfile::TempDir,
    now_ms: i64,
}

impl Gateway {
    fn digest(&mut self, sent_ms: i64) -> Bytes {
        let mut digest = Digest {
            sent_ms,
            interval_ms: STEP_MS as u32,
            months: self.months.clone(),
            ..self.inbox.next_digest()
        };
        digest.summary.activity = hushvent_fleet::Activity::Running;
        digest.summary.today = Some(date(2027, 1, 1));
        digest.summary.repairs = self.repairs.clone();
        digest.seal(&self.key).unwrap()
    }
}

impl Lab {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut registry = Registry::create(folder.path()).unwrap();
        registry.refresh().unwrap();
        registry.fleet.set_listening_since(Some(START_MS));
        Self {
            registry,
            folder,
            now_ms: START_MS,
        }
    }

    fn enroll(&mut self, id: &str, group: &str) -> Gateway {
        let key = self.registry.enroll(id, &[group.into()], |_| Ok(()));
        self.registry.refresh().unwrap();
        Gateway {
            key: key.unwrap(),
            inbox: Inbox::new(Vec::new()),
            repairs: Vec::new(),
            months: Vec::new(),
        }
    }

    fn restart(&mut self) {
        self.registry.refresh().unwrap();
        self.registry = Registry::open(self.folder.path()).unwrap();
        self.registry.refresh().unwrap();
    }

    fn receive(&mut self, id: &str, message: &[u8]) -> Result<(), Refusal> {
        self.registry.fleet.receive(id, message, self.now_ms)
    }

    fn hear(&mut self, gateway: &mut Gateway) {
        let message = gateway.digest(self.now_ms);
        self.receive(gateway.key.site(), &message).unwrap();
    }

    fn ask(&mut self, order: Order, target: Target) -> Result<u64, String> {
        let request = Request {
            order,
            target,
            by: "Kim".into(),
            note: String::new(),
        };
        let issued = self.registry.issue(request, self.now_ms);
        issued.map_err(|error| error.to_string())
    }

    /// The orders that a site is sent now. It carries them all out.
    fn deliver(&mut self, gateway: &mut Gateway) -> Vec<Order> {
        let fleet = &mut self.registry.fleet;
        let Some(message) = fleet.delivery_for(gateway.key.site(), self.now_ms) else {
            return Vec::new();
        };
        let commands = gateway.inbox.open(&gateway.key, &message).unwrap();
        for command in &commands {
            gateway.inbox.answer(command, Outcome::Done);
        }
        commands.into_iter().map(|command| command.order).collect()
    }

    fn wait(&mut self, steps: i64) -> Vec<String> {
        self.now_ms += steps * STEP_MS;
        self.registry
            .fleet
            .notice_silence(steps * STEP_MS, self.now_ms)
    }

    /// Each as its kind and its equipment.
    fn alarms(&self) -> Vec<String> {
        let all = alarms::conditions(&self.registry.fleet, &Troubles::default(), &TimeZone::UTC);
        all.iter()
            .map(|each| format!("{} {}", each.kind, each.equipment))
            .collect()
    }
}

fn repair(equipment: &str, priority: Priority, cost: Option<f64>) -> Repair {
    Repair {
        equipment: equipment.into(),
        kind: "too-cold".into(),
        priority,
        cost_per_month: cost,
        ..Repair::default()
    }
}

fn closing(day: i8) -> Order {
    Order::Close {
        on: Some(date(2027, 1, day)),
        through: None,
    }
}

#[test]
fn an_old_digest_is_refused_through_restarts_of_either_end() {
    let mut lab = Lab::new();
    let mut north = lab.enroll("north", "schools");
    let first = north.digest(lab.now_ms);
    assert_eq!(lab.receive("north", &first), Ok(()));
    lab.restart();
    assert_eq!(lab.receive("north", &first), Err(Refusal::Replayed));

    let withheld = north.digest(lab.now_ms + 1);
    north.inbox = Inbox::new(Vec::new());
    lab.now_ms += 1000;
    lab.hear(&mut north);
    assert_eq!(lab.receive("north", &withheld), Err(Refusal::Replayed));

    let hoarded = north.digest(lab.now_ms);
    lab.wait(2);
    assert_eq!(lab.receive("north", &hoarded), Err(Refusal::Expired));
    let rows = ranked_sites(&lab.registry.fleet, lab.now_ms);
    assert_eq!(rows[0].heard_ms, Some(START_MS + 1000));
    assert!(rows[0].condition.contains("10 min behind"));
    assert_eq!(rows[0].refused.total(), 3);
}

#[test]
fn a_site_is_heard_again_as_soon_as_its_wrong_clock_is_set() {
    let mut lab = Lab::new();
    let mut north = lab.enroll("north", "schools");
    lab.hear(&mut north);
    let from_next_year = north.digest(lab.now_ms + 366 * 288 * STEP_MS);
    assert_eq!(lab.receive("north", &from_next_year), Err(Refusal::Expired));
    lab.hear(&mut north);

    // Both clocks are a year ahead, and both are set while the gateway restarts.
    lab.now_ms += 366 * 288 * STEP_MS;
    lab.hear(&mut north);
    lab.now_ms = START_MS + STEP_MS;
    north.inbox = Inbox::new(Vec::new());
    lab.hear(&mut north);
}

#[test]
fn an_old_key_and_a_removed_site_are_refused() {
    let mut lab = Lab::new();
    let mut north = lab.enroll("north", "schools");
    let failed = lab.registry.rekey("north", |_| anyhow::bail!("disk full"));
    assert!(failed.is_err());
    lab.restart();
    lab.hear(&mut north);

    lab.registry.rekey("north", |_| Ok(())).unwrap();
    lab.restart();
    let message = north.digest(lab.now_ms);
    assert_eq!(lab.receive("north", &message), Err(Refusal::Forged));
    lab.registry.remove("north").unwrap();
    lab.restart();
    assert_eq!(lab.receive("north", &message), Err(Refusal::UnknownSite));
}

#[test]
fn a_site_is_silent_after_three_steps_and_stays_so_while_the_broker_is_down() {
    let mut lab = Lab::new();
    let mut north = lab.enroll("north", "schools");
    let mut south = lab.enroll("south", "schools");
    lab.hear(&mut north);
    lab.hear(&mut south);
    assert!(lab.wait(3).is_empty());
    lab.hear(&mut south);
    assert_eq!(lab.wait(1), ["north"]);

    lab.registry.fleet.set_listening_since(None);
    assert!(lab.wait(100).is_empty());
    lab.restart();
    assert_eq!(lab.alarms(), ["broker-down console", "site-silent north"]);
    lab.registry.fleet.set_listening_since(Some(lab.now_ms));
    assert!(lab.wait(2).is_empty());
    lab.hear(&mut north);
    assert_eq!(lab.wait(1), ["south"]);
    assert_eq!(lab.alarms(), ["site-silent south"]);
}

#[test]
fn a_site_that_was_offline_gets_what_is_still_due_in_order() {
    let mut lab = Lab::new();
    let mut north = lab.enroll("north", "schools");
    let mut office = lab.enroll("office", "offices");
    lab.hear(&mut office);
    let schools = || Target::Group("schools".into());
    lab.ask(Order::Shed { seconds: 600 }, schools()).unwrap();
    lab.ask(closing(11), schools()).unwrap();
    lab.ask(closing(12), schools()).unwrap();
    let reopening = Order::Resume {
        on: Some(date(2027, 1, 12)),
    };
    lab.ask(reopening.clone(), schools()).unwrap();
    assert_eq!(lab.deliver(&mut office), []);

    lab.wait(5 * 288);
    lab.restart();
    lab.hear(&mut north);
    assert_eq!(lab.deliver(&mut north), [closing(11), reopening]);
    lab.hear(&mut north);
    lab.restart();
    assert_eq!(lab.deliver(&mut north), []);
    let rows = command_rows(&lab.registry.fleet, None, lab.now_ms);
    let progress: Vec<Progress> = rows.map(|row| row.answers[0].progress).collect();
    assert_eq!(
        progress,
        [
            Progress::Done,
            Progress::Superseded,
            Progress::Done,
            Progress::Expired
        ]
    );
}

#[test]
fn a_long_shed_that_was_cut_short_does_not_reach_a_site_that_comes_back_later() {
    let mut lab = Lab::new();
    let mut north = lab.enroll("north", "schools");
    for seconds in [6 * 3600, 600] {
        lab.ask(Order::Shed { seconds }, Target::All).unwrap();
    }
    lab.wait(4);
    lab.hear(&mut north);
    assert_eq!(lab.deliver(&mut north), []);
}

#[test]
fn a_broker_that_comes_and_goes_hides_no_dead_gateway() {
    let mut lab = Lab::new();
    let mut north = lab.enroll("north", "schools");
    lab.hear(&mut north);
    assert!(lab.wait(2).is_empty());
    lab.registry.fleet.set_listening_since(Some(lab.now_ms));
    assert_eq!(lab.wait(2), ["north"]);
}

#[test]
fn a_repeated_request_makes_one_command_and_a_bad_one_makes_none() {
    let mut lab = Lab::new();
    let mut north = lab.enroll("north", "schools");
    lab.hear(&mut north);
    lab.enroll("never-heard", "schools");
    let first = lab.ask(closing(11), Target::All);
    assert_eq!(lab.ask(closing(11), Target::All), first);

    let past = Order::Close {
        on: Some(date(2026, 1, 11)),
        through: None,
    };
    for (order, target, expected) in [
        (past, Target::All, "is past"),
        (Order::Shed { seconds: 7 * 3600 }, Target::All, "6 hours"),
        (closing(12), Target::Group("scools".into()), "`schools`?"),
        (closing(12), Target::Sites(vec!["".into()]), "no site"),
    ] {
        let refusal = lab.ask(order, target).unwrap_err();
        assert!(refusal.contains(expected), "{refusal}");
    }
    assert_eq!(lab.registry.fleet.commands.len(), 1);
    let mistyped = br#"{"action": "pause", "seconds": 60, "by": "Kim", "sight": "north"}"#;
    assert!(Request::from_json(mistyped).is_err());
}

#[test]
fn sites_are_ranked_by_need_and_repairs_by_danger_and_then_cost() {
    let mut lab = Lab::new();
    let mut dead = lab.enroll("dead", "all");
    lab.hear(&mut dead);
    lab.wait(4);
    for (id, repairs) in [
        ("a-fine", vec![]),
        ("cheap", vec![repair("=1+1", Priority::Energy, Some(5.0))]),
        ("dear", vec![repair("AHU", Priority::Energy, Some(90.0))]),
        ("freezing", vec![repair("101", Priority::Danger, None)]),
    ] {
        let mut gateway = lab.enroll(id, "all");
        gateway.repairs = repairs;
        lab.hear(&mut gateway);
    }
    let fleet = &lab.registry.fleet;
    let rows = ranked_sites(fleet, lab.now_ms);
    let ids: Vec<&str> = rows.iter().map(|row| row.id).collect();
    assert_eq!(ids, ["freezing", "dead", "dear", "cheap", "a-fine"]);
    let repairs = repair_rows(fleet, lab.now_ms);
    let ids: Vec<&str> = repairs.iter().map(|row| row.site).collect();
    assert_eq!(ids, ["freezing", "dear", "cheap"]);

    assert_eq!(lab.alarms(), ["site-silent dead", "too-cold freezing/101"]);
    let csv = Table::Repairs.csv(fleet, lab.now_ms).unwrap();
    assert!(csv.contains("cheap,true,'=1+1,"), "{csv}");
    let digest = alarms::weekly_digest(fleet, "fleet", lab.now_ms);
    assert!(digest.starts_with("Weekly digest of fleet: 4 of 5 sites online; open repairs: 3."));
    assert!(
        digest.contains("- dead: The gateway is silent."),
        "{digest}"
    );
}

#[test]
fn totals_never_mix_currencies_and_a_lost_history_shrinks_no_month() {
    let month = |currency: &str, bill, metered_pct| MonthBill {
        month: date(2026, 12, 1),
        currency: Some(currency.into()),
        bill: Some(bill),
        metered_pct,
        saving: Some(Saving {
            estimate: 10.0,
            low: 5.0,
            high: 15.0,
        }),
        ..MonthBill::default()
    };
    let mut lab = Lab::new();
    for (id, currency) in [("a", "USD"), ("b", "USD"), ("c", "CAD")] {
        let mut gateway = lab.enroll(id, "all");
        for bill in [month(currency, 100.0, 90.0), month(currency, 7.0, 6.0)] {
            gateway.months = vec![bill];
            lab.hear(&mut gateway);
        }
    }
    let totals = month_totals(&lab.registry.fleet);
    let sums: Vec<_> = totals
        .iter()
        .map(|total| (total.currency, total.bill, total.saving.unwrap().low))
        .collect();
    assert_eq!(
        sums,
        [(Some("CAD"), 100.0, 5.0), (Some("USD"), 200.0, 10.0)]
    );
}

#[test]
fn a_gateway_that_has_lost_its_state_is_sent_again_what_still_holds() {
    let mut lab = Lab::new();
    let mut north = lab.enroll("north", "schools");
    lab.hear(&mut north);
    let (long_shed, short_shed) = (
        Order::Shed { seconds: 6 * 3600 },
        Order::Shed { seconds: 60 },
    );
    for order in [closing(11), long_shed, short_shed] {
        lab.ask(order, Target::All).unwrap();
        lab.deliver(&mut north);
        lab.hear(&mut north);
    }
    lab.wait(1);
    north.inbox = Inbox::new(north.inbox.receipts().into());
    lab.hear(&mut north);
    assert_eq!(lab.deliver(&mut north), []);

    lab.wait(1);
    north.inbox = Inbox::new(Vec::new());
    lab.hear(&mut north);
    lab.restart();
    assert_eq!(lab.deliver(&mut north), [closing(11)]);
}
