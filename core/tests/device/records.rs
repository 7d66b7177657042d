use bootscope_core::record::{self, Error, Name, Records, Stage};
use bootscope_core::{mark, span};

use crate::support::{leak, pass, recorder, set_time};

fn marks(stage: Stage<'_>) -> Vec<String> {
    stage
        .marks()
        .map(|mark| format!("{}@{}", mark.name, mark.time_us))
        .collect()
}

#[test]
fn the_area_has_tis_layout() {
    let _turn = recorder();
    set_time(0x0102);
    let stage = leak(Records::<3>::new()).start(0xa1b2, "not in the area");
    set_time(0x1122_3344_5566_7788);
    mark!("Clocks");
    mark!("Twenty_Three_Characters");

    let expected = [
        &b"\xb2\xa1\0\0\x02\0\0\0\x02\x01\0\0\0\0\0\0"[..],
        b"Clocks\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x88\x77\x66\x55\x44\x33\x22\x11",
        b"Twenty_Three_Characters\0\x88\x77\x66\x55\x44\x33\x22\x11",
        &[0; 32],
    ];
    assert_eq!(stage.bytes().collect::<Vec<_>>(), expected.concat());
}

#[test]
fn a_full_area_counts_drops_without_changing() {
    let _turn = recorder();
    let name = Name::new("x");
    assert_eq!(record::log(&name), Err(Error::InvalidParams));
    let stage = leak(Records::<2>::new()).start(1, "");
    assert_eq!([record::log(&name), record::log(&name)], [Ok(()); 2]);
    let full: Vec<_> = stage.bytes().collect();
    assert_eq!(
        [record::log(&name), record::log(&name)],
        [Err(Error::Overflow); 2]
    );
    assert!(stage.bytes().eq(full));
    assert_eq!((stage.count(), stage.dropped()), (2, 2));
    record::stop();
    assert_eq!(
        (record::log(&name), stage.dropped()),
        (Err(Error::InvalidParams), 2)
    );

    let errors = [
        Error::InvalidParams,
        Error::InsufficientMemory,
        Error::Overflow,
    ];
    assert_eq!(errors.map(Error::status), [-1, -2, -3]);
}

#[test]
fn starting_again_clears_the_area() {
    let _turn = recorder();
    let records = leak(Records::<1>::new());
    records.start(1, "first");
    mark!("a");
    mark!("dropped");
    let stage = records.start(0, "second");
    assert!(stage.bytes().all(|byte| byte == 0));
    assert_eq!((stage.dropped(), stage.name()), (0, Name::new("second")));
}

#[test]
fn spans_nest_and_close_on_any_way_out() {
    fn probe() -> Option<()> {
        let _span = span!("Seventeen_Letters");
        pass(5);
        None?;
        mark!("unreached");
        Some(())
    }
    let _turn = recorder();
    let stage = leak(Records::<8>::new()).start(1, "");
    {
        let _span = span!("Bus");
        pass(1);
        probe();
        pass(2);
    }
    let expected = [
        "Bus_Start@0",
        "Seventeen_Letters_Start@1",
        "Seventeen_Letters_End@6",
        "Bus_End@8",
    ];
    assert_eq!(marks(stage), expected);
}

#[test]
fn long_names_are_cut_to_23_bytes() {
    assert_eq!(Name::new(&"x".repeat(99)).to_string(), "x".repeat(23));
    assert_eq!(Name::new(&"é".repeat(12)).to_string(), "é".repeat(11));
    assert_eq!(Name::new("ab\0cd"), Name::new("ab"));
    assert_eq!(Name::new("").bytes().count(), 0);
}

#[test]
fn concurrent_marks_are_neither_lost_nor_mixed() {
    let _turn = recorder();
    let stage = leak(Records::<3_000>::new()).start(1, "");
    std::thread::scope(|scope| {
        for thread in 1..=4 {
            scope.spawn(move || {
                set_time(thread);
                let name = Name::new(&thread.to_string().repeat(23));
                (0..1_000).for_each(|_| _ = record::log(&name));
            });
        }
    });
    assert_eq!((stage.count(), stage.dropped()), (3_000, 1_000));
    assert!(
        stage
            .marks()
            .all(|mark| mark.name.to_string() == mark.time_us.to_string().repeat(23))
    );
}
