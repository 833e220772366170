//! Oscilloscopes' exports.

use uwb_io::Ensemble;

use crate::{read, read_with, reals, resaved};

const FIRST: [f64; 3] = [0.5, -0.25, 0.125];
const SECOND: [f64; 3] = [-1.5, 2.5, 0.0];

/// Each holds `FIRST`, and if marked `SECOND`, from −1 ns in steps of 0.5 ns.
pub(crate) const EXPORTS: [(&str, bool); 16] = [
    // Tektronix, with its settings beside or above the samples.
    (
        "Record Length,3,,-1e-9,0.5,,Record Length,3,,-1e-9,-1.5,\nSample Interval,5e-10,,-5e-10,-0.25,,Sample Interval,5e-10,,-5e-10,2.5,\nSource,CH1,,0,0.125,,Source,CH2,,0,0,\n",
        true,
    ),
    (
        "\"Record Length\",3,\"Points\",-1e-9,0.5\n\"Sample Interval\",5e-10,s,-5e-10,-0.25\n\"\",,,0,0.125\n",
        false,
    ),
    (
        "Model,MSO64\nFirmware Version,1.2\n\nWaveform Type,ANALOG,\nHorizontal Units,s,\nSample Interval,5e-10,5e-10\nRecord Length,3,3\nLabel,,\nTIME,CH1,CH2\n-1e-9,0.5,-1.5\n-5e-10,-0.25,2.5\n0,0.125,0\n",
        true,
    ),
    // Keysight.
    (
        "x-axis,1,2\nsecond,Volt,Volt\n-1.5E-09,,\n-1.0E-09,+500E-03,-1.5\n-500E-12,-250E-03,2.5\n+0.0E+00,+125E-03,0\n500E-12,,\n",
        true,
    ),
    (
        "Revision:,0\nType:,interpolation\nStart:,0\nPoints:,3\nXInc:,5e-10\nXOrg:,-1e-9\nDate:,1 JAN 2020\nTime:,12:00:00:00\nX Units:,second\nY Units:,Volt\nData:\n-1e-9,0.5\n-5e-10,-0.25\n0,0.125\n",
        false,
    ),
    (
        "Revision:,0\nStart:,0\nPoints:,3\nXInc:,5e-10\nXOrg:,-1e-9\nY Units:,Volt\nData:\n0.5\n-0.25\n0.125\n",
        false,
    ),
    // Rigol.
    (
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.0e-09,5.0e-10\n0,0.5,-1.5,\n1,-0.25,2.5,\n2,0.125,0,\n",
        true,
    ),
    (
        "X(CH1),CH1,X(CH2),CH2\nSecond,Volt,Second,Volt\n-1e-9,0.5,-1e-9,-1.5\n-5e-10,-0.25,-5e-10,2.5\n0,0.125,0,0\n",
        true,
    ),
    ("CH1(V),CH2(V),t0 =-1.0e-09, tInc = 5.0e-10,\n0.5,-1.5,,\n-0.25,2.5,,\n0.125,0,,\n", true),
    ("Time(s),CH1V,CH2V\n-1e-9,0.5,-1.5\n-5e-10,-0.25,2.5\n0,0.125,0\n", true),
    // Siglent, whose printed times may be too coarse.
    (
        "Record Length,Analog:3\nSample Interval,CH1:5e-10\nVertical Units,CH1:V\nSource,CH1\nSecond,Value\n-0.000000001,0.5\n-0.000000001,-0.25\n0.000000000,0.125\n",
        false,
    ),
    // Rohde & Schwarz, LeCroy and Pico.
    ("in s,C1 in V,C2 in V\n-1.0E-09,0.5,-1.5\n-5.0E-10,-0.25,2.5\n0.0E+00,0.125,0\n", true),
    (
        "LECROYWR,123,Waveform\nSegments,1,SegmentSize,3\nSegment,TrigTime,TimeSinceSegment1\n#1,01-Jan-2020 12:00:00,0\nTime,Ampl\n-1e-9,0.5\n-5e-10,-0.25\n0,0.125\n",
        false,
    ),
    ("Time;Channel A;Channel B\n(ns);(V);(V)\n\n-1,0;0,5;-1,5\n-0,5;-0,25;2,5\n0,0;0,125;0\n", true),
    // An older Siglent, and a Tektronix that gives each channel its times.
    (
        "Record Length,3,,Source,CH1,CH2\nSample Interval,CH1:5e-10 CH2:5e-10,,Second,Volt,Volt\nVertical Unit,CH1:V CH2:V,,-1e-9,0.5,-1.5\n,,,-5e-10,-0.25,2.5\n,,,0,0.125,0\n",
        true,
    ),
    (
        "Model,MSO58\nChannel,CH1,,Channel,CH2\nSample Interval,5e-10,,Sample Interval,5e-10\n\nTIME,CH1,,TIME,CH2\n-1e-9,0.5,,-1e-9,-1.5\n-5e-10,-0.25,,-5e-10,2.5\n0,0.125,,0,0\n",
        true,
    ),
];

#[test]
fn each_channel_of_every_make_is_a_capture() {
    for (text, has_two) in EXPORTS {
        for bytes in resaved(text) {
            let recording = read("a.csv", bytes);
            let Ensemble::ImpulseResponses(cir) = &recording.ensemble else { panic!("{text}") };
            let expected = if has_two { [FIRST, SECOND].concat() } else { FIRST.to_vec() };
            assert_eq!(reals(&recording), expected, "{text}");
            assert!(cir.responses().is_real() && cir.delay_s().points() == 3, "{text}");
            assert!(
                (cir.delay_s().start() + 1e-9).abs() + (cir.delay_s().step() - 5e-10).abs() < 1e-20,
                "{text}"
            );
        }
    }
}

#[test]
fn a_channel_is_picked_by_its_name_or_its_place() {
    let pick =
        |text: &str, name: &str| read_with("a.csv", text, |options| options.parameter = Some(name.into()));
    for (text, _) in EXPORTS.iter().filter(|(_, has_two)| *has_two) {
        assert_eq!(reals(&pick(text, "#2").unwrap()), SECOND, "{text}");
        assert!(pick(text, "CH3").is_err() && pick(text, "S21").is_err(), "{text}");
    }
    for (index, name) in
        [(0, "ch2"), (2, "CH2"), (3, "2"), (3, "CH2"), (6, "CH2"), (11, "C2"), (13, "Channel B")]
    {
        assert_eq!(reals(&pick(EXPORTS[index].0, name).unwrap()), SECOND, "{name} of {index}");
    }
}

#[test]
fn a_math_channel_and_another_unit_are_no_further_captures() {
    let recording = read("a.csv", "TIME,CH1,MATH1\n0,1,7\n1e-9,-1,8\n");
    assert!(reals(&recording) == [1.0, -1.0] && crate::mentions(&recording, "MATH1"));
    crate::assert_refused("a.csv", "Time (ns),A (V),B (mV)\n0,1,7\n1,-1,8\n", &["units", "--param"]);
}

#[test]
fn segments_that_start_again_are_captures() {
    let recording = read("a.csv", "Time,Ampl\n0,1\n1e-9,-2\n0,3\n1e-9,-4\n");
    assert_eq!((recording.ensemble.responses().count(), reals(&recording)), (2, vec![1.0, -2.0, 3.0, -4.0]));
}

#[test]
fn bare_samples_get_their_times_from_the_file_of_settings_beside_them() {
    let folder = crate::Folder::new();
    folder.add("a.csv", "Source:eRS_SIGNAL_SOURCE_CH1_TR1:\nResolution:5e-010:\nXStart:-1e-009:\n");
    folder.add("a.Wfm.csv", "0.5;-1.5\n-0.25;2.5\n0.125;0\n");
    let recording = folder.read(&Default::default()).unwrap();
    assert_eq!(
        (recording.ensemble.describe_axis().as_str(), reals(&recording)),
        ("3 taps from -1 ns to 0 s", [FIRST, SECOND].concat())
    );
}
