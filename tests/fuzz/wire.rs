#![no_main]

use std::cell::RefCell;

use hushvent::{
    crypto::{Cipher, Evaluator, Scheme, load_model},
    link::wire::{Kind, Message},
};

/// With a valid model, request and reply. They are too long to be found by chance, so inputs edit them.
type Site = (Cipher, Box<dyn Evaluator>, [Vec<u8>; 3]);

fn site(scheme: &Scheme) -> Site {
    let (mut cipher, model) = Cipher::new(&[nalgebra::DMatrix::identity(3, 3)], |matrices| {
        scheme.generate(matrices)
    })
    .unwrap();
    let (worker, request) = (
        load_model(&model).unwrap(),
        cipher.encrypt(&[vec![0.5; 3]]).unwrap(),
    );
    let reply = worker.multiply(&request).unwrap();
    (cipher, worker, [model, request, reply])
}

thread_local! {
    static SITES: RefCell<Vec<Site>> = RefCell::new(Scheme::all().iter().take(2).map(site).collect());
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for message in Kind::ALL
        .into_iter()
        .filter_map(|kind| Message::decode(kind, bytes.to_vec().into()).ok())
    {
        assert_eq!(message.encode(), bytes);
    }
    let _ = load_model(bytes);
    let [0xff, choice, cut, edits @ ..] = bytes else {
        return;
    };
    SITES.with_borrow(|sites| {
        let ((cipher, worker, payloads), which) = (
            &sites[usize::from(choice / 3) % sites.len()],
            usize::from(choice % 3),
        );
        let mut payload = payloads[which].clone();
        edits.as_chunks().0.iter().for_each(|&[at, stride, byte]| {
            payload[usize::from(at) * (1 + usize::from(stride) * 7) % payloads[which].len()] = byte
        });
        payload.truncate(payload.len() - usize::from(cut.saturating_sub(200)) * payload.len() / 56);
        match which {
            0 => drop(load_model(&payload).and_then(|model| model.multiply(&payloads[1]))),
            1 => drop(worker.multiply(&payload)),
            _ => drop(cipher.decrypt(&payload)),
        }
    });
});
