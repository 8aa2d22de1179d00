//! Each order in which runs and ticks can meet. The ticks are given by hand, so nothing here depends on speed.

use super::sampling::{RUNS_PER_TICK, TICK};
use super::*;

const LIMIT: Duration = Duration::from_secs(3600);

struct Rig {
    alarm: Alarm,
    signal: Arc<Signal>,
    timer: Arc<Timer>,
}

impl Rig {
    /// An engine that is sampled, between two runs.
    fn sampled() -> Self {
        let timer = Arc::new(Timer::without_thread());
        let alarm = Alarm { timer: Some(Arc::clone(&timer)), ..Alarm::new(LIMIT, Purpose::TimeOut) };
        let mut rig = Self { alarm, signal: Arc::default(), timer };
        rig.alarm.pace = Pace::about_to_sample();
        rig.begin();
        rig.end();
        assert!(rig.alarm.sample.is_some());
        rig
    }

    fn begin(&mut self) {
        self.alarm.set(&self.signal).unwrap();
    }

    fn end(&mut self) {
        self.alarm.cancel(&self.signal);
    }

    fn ticks(&self, count: usize) {
        (0..count).for_each(|_| self.timer.state().tick());
    }

    fn deadlines(&self) -> Vec<Instant> {
        self.timer.state().deadlines.iter().map(|&(deadline, ..)| deadline).collect()
    }
}

#[test]
fn only_thick_runs_with_a_long_enough_limit_are_sampled() {
    let runs_until_sampled = |gap: Duration, limit| {
        let (mut pace, start) = (Pace::default(), Instant::now());
        (1..10 * RUNS_PER_TICK).find(|&run| pace.is_worth_sampling(start + gap * run, limit))
    };
    assert_eq!(runs_until_sampled(TICK / RUNS_PER_TICK, 2 * TICK), Some(RUNS_PER_TICK));
    assert_eq!(runs_until_sampled(2 * TICK / RUNS_PER_TICK, LIMIT), None);
    assert_eq!(runs_until_sampled(Duration::ZERO, TICK), None);
}

#[test]
fn short_runs_stay_sampled_and_get_no_deadline() {
    let mut rig = Rig::sampled();
    for _ in 0..10 {
        rig.begin();
        rig.ticks(1);
        rig.end();
    }
    assert!(rig.alarm.sample.is_some() && rig.deadlines().is_empty());
}

#[test]
fn a_long_run_counts_from_the_first_tick_that_sees_it() {
    let mut rig = Rig::sampled();
    rig.ticks(1);
    rig.begin();
    let before = Instant::now();
    rig.ticks(1);
    let after = Instant::now();
    rig.ticks(2);
    assert!(matches!(rig.deadlines()[..], [deadline] if (before + LIMIT..=after + LIMIT).contains(&deadline)));
    assert_eq!(rig.timer.state().next_tick, None);
}

#[test]
fn an_idle_engine_causes_no_ticks() {
    let rig = Rig::sampled();
    rig.ticks(3);
    assert_eq!(rig.timer.state().next_tick, None);
    assert!(rig.deadlines().is_empty());
}

#[test]
fn a_run_has_a_deadline_of_its_own_whatever_came_before() {
    for [idle, during, between] in (0..125).map(|number| [number % 5, number / 5 % 5, number / 25]) {
        let mut rig = Rig::sampled();
        rig.ticks(idle);
        rig.begin();
        rig.ticks(during);
        rig.end();
        assert!(rig.deadlines().is_empty(), "a deadline outlives its run after {idle} and {during} ticks");
        rig.ticks(between);
        let start = Instant::now();
        rig.begin();
        rig.ticks(3);
        assert!(
            matches!(rig.deadlines()[..], [deadline] if deadline >= start + LIMIT),
            "the next run lacks its deadline after {idle}, {during} and {between} ticks"
        );
    }
}
